"""chaospy works with the numpoly that was installed: its laws as inputs, and its sparse grids."""

import math

import chaospy

import varimech as vm

# The product of two independent normals has the variance σ₁²σ₂² + μ₁²σ₂² + μ₂²σ₁².
STD = math.sqrt(0.1**2 * 0.2**2 + 2**2 * 0.2**2 + 3**2 * 0.1**2)
laws = {"a": chaospy.Normal(2, 0.1), "b": chaospy.Normal(3, 0.2)}

study = vm.Study(inputs=laws, formulas={"y": "a * b"})
ours = study.run(vm.PolynomialChaos(method="quadrature", sparse=True, degree=2))["y"].std
assert math.isclose(ours, STD, rel_tol=1e-4), ours

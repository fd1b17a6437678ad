"""Mesh a bent bracket, solve it with CalculiX, and print the greatest stress in its fillet.

Usage: python3 bracket.py THICKNESS FILLET FORCE, in mm and N. The foot is clamped, and the force pulls the arm's
tip down. The plane-stress mesh follows the inner face, so its results change smoothly with the shape.
"""

import math
import subprocess
import sys

LEG, ARM, WIDTH = 40.0, 60.0, 30.0  # from the foot and from the tip to the outer faces; across the bracket
ACROSS, ALONG = 6, (6, 10, 8)  # quadratic elements through the thickness; along the leg, the bend and the arm


def position(along, across, thickness, fillet):
    """`along` runs from 0 at the foot through 1 and 2 at the ends of the bend to 3 at the tip."""
    outer = fillet + thickness
    radius = fillet * (outer / fillet) ** across  # finer towards the fillet, where the stress is steepest
    angle = math.pi / 2 * min(max(along - 1, 0), 1)
    x, y = outer - radius * math.cos(angle), LEG - outer + radius * math.sin(angle)
    return x + max(along - 2, 0) ** 2 * (ARM - outer), y - min(along - 1, 0) ** 2 * (LEG - outer)


def deck(thickness, fillet, force):
    stations = [part + step / (2 * count) for part, count in enumerate(ALONG) for step in range(2 * count)] + [3]
    rows, last = 2 * ACROSS + 1, len(stations) - 1

    def node(i, j):
        return 1 + i * rows + j

    def place(i, j):
        if i % 2 and not 1 < stations[i] < 2:  # A straight edge has its middle node halfway.
            return [(a + b) / 2 for a, b in zip(place(i - 1, j), place(i + 1, j), strict=True)]
        return position(stations[i], j / (rows - 1), thickness, fillet)

    lines = ["*NODE, NSET=NALL"]
    for i in range(last + 1):
        lines += [f"{node(i, j)}, {place(i, j)[0]:.9f}, {place(i, j)[1]:.9f}" for j in range(0, rows, 1 + i % 2)]
    lines.append("*ELEMENT, TYPE=CPS8, ELSET=EALL")
    corners_then_middles = ((0, 0), (2, 0), (2, 2), (0, 2), (1, 0), (2, 1), (1, 2), (0, 1))
    for i in range(0, last, 2):
        for j in range(0, rows - 1, 2):
            lines.append(", ".join(map(str, [node(i, j), *(node(i + a, j + b) for a, b in corners_then_middles)])))
    sets = {
        "FOOT": [node(0, j) for j in range(rows)],
        "TIP": [node(last, ACROSS)],
        "FILLET": [node(i, 0) for i, along in enumerate(stations) if 1 <= along <= 2],
    }
    for name, nodes in sets.items():
        lines += [f"*NSET, NSET={name}", *map(str, nodes)]
    lines += ["*MATERIAL, NAME=STEEL", "*ELASTIC", "210000, 0.3", "*SOLID SECTION, ELSET=EALL, MATERIAL=STEEL"]
    # A thin slice is in plane stress; it takes its share of the force.
    lines += ["0.1", "*BOUNDARY", "FOOT, 1, 2", "*STEP", "*STATIC", "*CLOAD", f"TIP, 2, {-force * 0.1 / WIDTH:.9e}"]
    lines += ["*NODE PRINT, NSET=TIP", "U", "*EL FILE, NSET=FILLET, OUTPUT=2D", "S", "*END STEP"]
    return "\n".join(lines) + "\n"


def von_mises(line):
    xx, yy, _, xy = (float(line[13 + 12 * at : 25 + 12 * at]) for at in range(4))
    return math.sqrt(xx**2 - xx * yy + yy**2 + 3 * xy**2)


if __name__ == "__main__":
    with open("bracket.inp", "w") as file:
        file.write(deck(*map(float, sys.argv[1:])))
    subprocess.run(["ccx", "bracket"], check=True)
    with open("bracket.frd") as file:
        stresses = file.read().split(" -4  STRESS")[1].split("\n -3")[0].splitlines()
    print("FILLET STRESS =", max(von_mises(line) for line in stresses if line.startswith(" -1")))

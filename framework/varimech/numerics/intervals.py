"""The 95 % intervals of a mean and of a share."""

from varimech.values import Interval


def student(freedom: float) -> float:
    """The factor of a 95 % interval."""
    from scipy.special import stdtrit

    return float(stdtrit(freedom, 0.975))


def binomial_interval(count: float, size: float) -> Interval:
    """Clopper and Pearson's interval, which holds for any count, 0 included."""
    from scipy.special import betaincinv

    low = betaincinv(count, size - count + 1, 0.025) if count else 0.0
    high = betaincinv(count + 1, size - count, 0.975) if count < size else 1.0
    return float(low), float(high)

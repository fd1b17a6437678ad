"""Units: reading their spellings and converting between them."""

from varimech.units.convert import check_unit, conversion, differ, is_length, per

__all__ = ["check_unit", "conversion", "differ", "is_length", "per"]

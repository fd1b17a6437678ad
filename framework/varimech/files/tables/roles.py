"""What a heading or a row's label says that its cells are: names, readings, limits or units."""

from __future__ import annotations

import functools
import re

from varimech.files.tables.headings import folded, known_unit, split_unit

_TOL = r"(?:tol(?:erance|eranz|érance|erancia|leranza)?|dev(?:iation)?|abmass|допуск|откл(?:онение)?)"
_LIMIT = r"(?:spec(?:ification)?|(?:spec(?:ification)?|tol(?:erance)?)?lim(?:it)?|allowed)"
_GRENZE = r"(?:(?:toleranz|spezifikations)?grenze|grenzwert|grenzmass)"
# Each is matched against a heading in lower case, without its unit, spaces and brackets.
_ROLES = {
    "characteristic": r"characteristic(?:name)?|feature(?:name)?|dim(?:ension)?|ax(?:is)?|(?:prüf)?merkmal|"
    r"caractéristique|característica|caratteristica|характеристика",
    "name": r"id|name|parameter|description|bezeichnung|параметр",
    "value": r"actual(?:value)?|act|meas(?:ured|urement)?(?:value)?|value|reading|result|ist(?:wert|mass)?|"
    r"mess(?:wert)?|mesuré?e?|valeur|valor|medido|misura(?:to)?|значение|факт",
    "deviation": r"dev(?:iation)?|abw(?:eichung)?|exceed|outtol|bonus",
    "nominal": r"nom(?:inal[e]?)(?:value|size)?|target|soll(?:wert|mass)?|nenn(?:mass|wert)|номинал",
    "upper": rf"u[st]l|o[st]g|ogw|ls[se]|вгд|(?:upper|max(?:imum)?|high){_LIMIT}|{_LIMIT}(?:upper|max|high)|"
    rf"obere[rs]?{_GRENZE}|obergrenze|höchstmass|l[ií]mitesup\w*|верхн..(?:предел|граница)",
    "lower": rf"l[st]l|u[st]g|ugw|lsi|li[se]|нгд|(?:lower|min(?:imum)?|low){_LIMIT}|{_LIMIT}(?:lower|min|low)|"
    rf"untere[rs]?{_GRENZE}|untergrenze|mindestmass|l[ií]miteinf\w*|нижн..(?:предел|граница)",
    "max": r"max(?:imum)?|upper|макс",
    "min": r"min(?:imum)?|lower|мин",
    "plus": rf"(?:\+|plus|upper|obere[rs]?|o|верхн..){_TOL}|{_TOL}(?:\+|plus|upper|sup\w*)",
    "minus": rf"(?:[-−]|minus|lower|untere[rs]?|нижн..){_TOL}|{_TOL}(?:[-−]|minus|lower|inf\w*)",
    "tolerance": r"(?:±|\+/?-)?(?:tol(?:erance|eranz|érance|erancia)?|допуск)(?:±|\+/?-)?|±|\+/-|spec(?:ification)?",
    "unit": r"units?|uom|u/?m|(?:mass)?einheit|unité|unidade?|unità|jednotka|jednostka|едизм|единиц[аы](?:измерения)?",
    "part": r"(?:part|ser(?:ial)?|sample|piece|teile?)(?:nb|no|nr|num(?:ber)?|id|#)?|s/?n|n[or]|#|№|деталь",
}
#: The roles of the figures that make up a tolerance.
SPECIFYING = frozenset({"nominal", "upper", "lower", "max", "min", "plus", "minus", "tolerance"})
_MOST_UNITS = 20
# Under another heading, these are more often shifts, grades or states than units.
_ALSO_LABELS = re.compile(r"\w|[A-Z]{2}|day|hour|year|min|second|bar|rev|\w\d")


@functools.lru_cache(maxsize=4096)
def role(heading: str) -> str | None:
    name = re.sub(r"[()\[\]=]", "", folded(split_unit(heading[:100])[0] if "[" not in heading[:1] else heading[:100]))
    return next((each for each, pattern in _ROLES.items() if re.fullmatch(pattern, name)), None)


def holds_units(heading: str, texts: frozenset[str]) -> bool:
    """Whether a column of these texts names the unit of each row. A column `Unit` may as well number machines."""
    if len(texts) > _MOST_UNITS:
        return False
    texts -= {"-"}
    known = {text for text in texts if known_unit(text)}
    if role(heading) == "unit":
        return bool(known) and (known == texts or any(len(text) > 1 for text in known))
    return known == texts and any(not _ALSO_LABELS.fullmatch(text) for text in known)

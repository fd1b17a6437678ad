"""The words of English, German and Russian stack-up sheets."""

from __future__ import annotations

import enum
import re
import unicodedata

_DASHES = str.maketrans(dict.fromkeys("−–—‐‑‒", "-"))
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ё": "е", "_": " ", "μ": "u"})


def plain(cell: str | float) -> str:
    """A cell on one line, with plain digits, dashes and spaces."""
    if not isinstance(cell, str):
        return f"{cell:.15g}"
    text = re.sub(r"[\uff01-\uff5e]", lambda wide: unicodedata.normalize("NFKC", wide[0]), cell)
    text = " ".join(re.sub("[\u200b\u200e\u200f]", "", text).translate(_DASHES).split())
    return re.sub(r"\+ ?/ ?-(?![\d.,]+ ?/)|\+-", "±", text)


def folded(cell: str | float) -> str:
    """A cell as it is compared with the words below: lower case, and with "UpperTol" as two words."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", plain(cell))
    return unicodedata.normalize("NFC", spaced).casefold().translate(_UMLAUTS).strip()


_UNITS = {
    "mm": r"mm|мм|millimet\w+|миллиметр\w*",
    "um": r"um|мкм|microns?|mi[ck]romet\w+",
    "cm": r"cm|см",
    "m": r"m|м",
    "in": r'in\.?|inch|inches|zoll|дюйм\w*|"',
    "mil": r"mils?|thou",
    "deg": r"deg|degrees?|grad|град\.?|°",
    "%": r"%",
}
_ANY_UNIT = "|".join(_UNITS.values())
_UNIT_AT_END = re.compile(
    rf"[(\[] ?(?:in |в )?({_ANY_UNIT}) ?[)\]]|(?:[,/:] ?| )(?:in |в )?({_ANY_UNIT})$|^({_ANY_UNIT})$"
)
_UNIT_IN_TITLE = re.compile(
    rf"\b(?:dimensions|dims|sizes|values|units?|masse|angaben|einheit\w*|размеры|единиц\w*(?: измерения)?)\b"
    rf"(?: (?:and|und|и) \w+)?(?: are| sind)?[ :=]+(?:in |в )?({_ANY_UNIT})(?![\w-])"
    r"|[(\[](?:in |в )?(mm|мм|in|inch|inches|um)[)\]]|(?:, | in )(mm|мм|inch|inches)$"
)


def unit_named(word: str) -> str | None:
    return next((unit for unit, pattern in _UNITS.items() if re.fullmatch(pattern, word)), None)


def split_unit(heading: str) -> tuple[str, str | None]:
    """A folded heading without its unit, and that unit."""
    found = _UNIT_AT_END.search(heading)
    if not found:
        return heading, None
    rest = f"{heading[: found.start()]} {heading[found.end() :]}".strip()
    return rest, unit_named(found[1] or found[2] or found[3])


def title_unit(line: str) -> str | None:
    """The unit of the sizes in a line such as "All dimensions in inches"."""
    found = _UNIT_IN_TITLE.search(_TOLERANCES_IN.sub("", folded(line)))
    return unit_named(found[1] or found[2] or found[3]) if found else None


def tolerance_unit(line: str) -> str | None:
    """The unit in a line such as "Tolerances in µm"."""
    found = _TOLERANCES_IN.search(folded(line))
    return unit_named(found[1]) if found else None


_TOLERANCE = r"\btol\b|toleran|\bdev\b|deviat|abmass|abweich|откл|допуск"
_TOLERANCES_IN = re.compile(
    rf"(?<! and )(?<! und )(?<! и )(?:{_TOLERANCE})\w*(?: (?:values|units?|are|sind|given|указаны))*[ :=(\[]+"
    rf"(?:in |в )?({_UNITS['um']}|{_UNITS['mil']}|%)(?![\w-])"
)
#: A note that gives the tolerances as whole widths.
ARE_WIDTHS = re.compile(rf"(?:{_TOLERANCE})\w* (?:are|is|sind) (?:given as |the )*(?:total|whole|full|gesamt)")
DEVIATION = re.compile(rf"{_TOLERANCE}|^e[si]$|^a[ou]$|^[вн]о$|^[+-]$|plus|minus")
_UPPER = r"\bupper|\bober|верх|\bhigh\b|\bmax|hoechst|groesst|наиб|макс|^(?:usl|ul|es|ao|go|og[wr]?|otg?|во)$"
_LOWER = (
    r"\blower|\bunter|нижн|\blow\b|\bmin(?!us)|kleinst|наим\b|наимень|\bмин(?!ус)|^(?:lsl|ll|ei|au|gu|ug[wr]?|utg?|но)$"
)
_PLUS = r"\+|\bplus|\bpos\b|positiv|плюс|^add(?:s|itive)?\b|increas|vergroessernd|увеличива"
_TAKES_AWAY = r"\bminus|\bneg\b|negativ|минус|subtract|decreas|verkleinernd|уменьша"
_MINUS = rf"^-|-\)?$|{_TAKES_AWAY}"
MINUS, TAKES_AWAY = re.compile(_MINUS), re.compile(_TAKES_AWAY)
#: Headings that name a tolerance or an end of its field, where "Positive" or "+" may name a direction.
OF_FIELD = re.compile(f"{_UPPER}|{_LOWER}|{_TOLERANCE}")
#: The whole width of the field, by the German and Russian standards, though many sheets mean ± by it.
WIDTH_OR_HALF = re.compile(r"^(?:toleranz|допуск)(?: t\w?| т)?$")

#: What a heading stands for: the first of these that it holds. "" is a column that needs no reading.
_ROLES = [
    (
        "",
        r"contrib|share|percent|beitrag|anteil|вклад|доля|varian|squar|quadrat|квадрат|²|\^ ?2|\brss\b|\bwc\b|worst"
        r"|cumul|running|kumul|comment|\bnotes?\b|remark|bemerk|kommentar|примеч|коммент|source|quelle|\brev\b|revision"
        r"|material|werkstoff|материал|supplier|lieferant|\bdate\b|datum|дата|\bcost|kosten|price|preis|ppm|yield"
        r"|единица допуска|квалитет|\bgrade\b",
    ),
    ("direction", r"\b(?:direction|dir|sign|richtung|vorzeichen|знак|направление)\b"),
    ("number", r"^pos\.?$"),
    ("size", r"^signed (?:nom|mean|val|dim|size)|^(?:nominal|dim\w*|size|mass|размер) ?(?:\(±\)|± ?\w|with |mit |с )"),
    ("shift_kind", r"shift (?:kind|type)"),
    ("shift", r"shift|verschieb|versatz|смещ|сдвиг|асимметр|^k$"),
    ("cpk", r"\b[cp] ?pk\b"),
    ("cp", r"\b[cp] ?p\b|capabil|faehigk"),
    ("sigmas", r"sigma|σ|сигма|\bstd|\bst\.? ?dev|standard ?(?:dev|abw)|\bско\b"),
    ("law", r"\bdist\b|distrib|\blaw\b|verteil|распредел|закон"),
    (
        "sensitivity",
        r"\bsens?\b|sensitiv|empfindl|einfluss|factor|faktor|[ck]oeff|multipl|\bratio\b|передат|коэф|чувств|^ξ\w?$",
    ),
    (
        "direction",
        r"direct|\bsense\b|vector|richtung|vorzeichen|направл|\bзнак|(?:тип|вид|характер) звена",
    ),
    ("direction", r"add\w* ?/ ?sub|increas.*decreas|vergroess.*verklein|увел.*умен"),
    ("count", r"\bqty\b|quantity|\bcount\b|anzahl|stueck|menge|кол-во|количество"),
    ("unit", r"^(?:units?|uom|(?:mass)?einheit|ед\.?(?: ?изм\w*\.?)?|единиц\w+(?: измерения)?)$"),
    ("fit", r"\bfit\b|\biso\b|\bclass\b|passung|toleranzklasse|посадк|поле допуска"),
    ("tolerance", rf"±|plus ?/? ?minus|(?:half|halbe|bilateral|symmetric).*(?:{_TOLERANCE})|half.?width"),
    ("width", rf"(?:total|band|range|width|gesamt|breite|feld|ширина).*(?:{_TOLERANCE})|toleranz(?:breite|feld)"),
    ("width", rf"(?:{_TOLERANCE}).*(?:total|band|range|width)"),
    ("upper", rf"{_UPPER}|{_PLUS}"),
    ("lower", rf"{_LOWER}|{_MINUS}"),
    ("mean", r"\bmean|\bmid|\bcent(?:re|er)|average|mitte|средн|середин"),
    ("tolerance", rf"{_TOLERANCE}|^t$|\blimits\b"),
    (
        "number",
        r"^(?:#|№.*|n[or]\.?|id|ref\.?|position|step|lfd\.? ?nr\.?|поз\.?)$|(?:\bn[or]\.?|number|nummer|#)$",
    ),
    ("name", r"\bname\b|benennung|bezeichnung|наименование|название|\blabel"),
    ("description", r"descr|\bdesc\b|beschreib|описание"),
    ("nominal", r"\bnom\b|nominal|nennmass|nennwert|soll|номинал|\bbasic"),
    ("part", r"\bpart\b|compon|\bitem|feature|\blink\b|element|teil\b|glied|merkmal|деталь|звено|обознач|элемент"),
    (
        "size",
        r"dimension|\bdims?\b|\bsize|length|value|distance|thickness|mass\b|abmessung|laenge|wert|размер|длина|знач"
        r"|^[nl]i?$",
    ),
]
_COMPILED = [(role, re.compile(pattern)) for role, pattern in _ROLES]


def role_of(heading: str) -> str | None:
    """What a folded heading, without its unit, stands for."""
    if re.fullmatch(r"contributors?", heading):
        return "part"
    # A sentence is a title or a note, whatever words it holds.
    return next((role for role, pattern in _COMPILED if pattern.search(heading)), None) if len(heading) < 60 else None


_DIRECTIONS = {
    1: r"\+|\+?1(?:[.,]0+)?|p|plus|pos\.?|positive?|add\w*|increas\w+|right|up|forward|→|->|↑|rechts|vergroessernd\w*"
    r"|ув\.?|увел\.?|увеличива\w+|плюс|вправо|opens?|widens?",
    -1: r"-|-1(?:[.,]0+)?|n|minus|neg\.?|negative?|sub|subtra\w+|decreas\w+|left|down|back(?:ward)?|←|<-|↓|links"
    r"|verkleinernd\w*|ум\.?|умен\.?|уменьша\w+|минус|влево|closes?|narrows?|reduces?",
}


def direction_of(cell: str) -> int | None:
    word = folded(cell).strip("() ")
    return next((sign for sign, pattern in _DIRECTIONS.items() if re.fullmatch(pattern, word)), None)


_LAWS = {
    "normal": r"n|norm|normal\w*|gauss\w*|норм\w*\.?|гаусс\w*",
    "uniform": r"u|unif|uniform|rect\w*|flat|gleich\w*|rechteck\w*|равн\w*\.?",
    "triangular": r"t|tri|triang\w+|simpson|dreieck\w*|треуг\w*\.?|симпсон\w*",
    "lognormal": r"log-? ?normal\w*|логнорм\w*",
}


def law_of(cell: str) -> str:
    word = re.sub(r" ?(?:distribution|закон|распределение) ?", "", folded(cell)).rstrip(".")
    return next((law for law, pattern in _LAWS.items() if re.fullmatch(pattern, word)), word)


#: Words that name a result, those that may name a result or a part, and those that only go with either.
_RESULT = re.compile(
    r"(?:sub)?totals?|sums?|σ|∑|results?|result(?:ant|ing)|rss|mrss|wc|worst|statistical|cpk?|ppm|yield|closing|lsl|usl"
    r"|specs?|specification|require\w+|target|(?:zwischen|gesamt)?summe|gesamt|ergebnis|schl(?:ie|u)ss(?:mass|glied|toleranz)"
    r"|arithmetisch\w*|statistisch\w*|итого?|всего|сумма|результат|замыкающ\w+|исходн\w+"
    r"|answer|goal|allow(?:ed|able)|permissible|zulaessig\w*|(?:an)?forderung|vorgabe|допустим\w+|требуем\w+"
)
_GAP = re.compile(r"gap|clearance|interference|(?:end)?(?:play|float)|stack(?:up)?|\w*spiel|spalt(?:mass)?|зазор|натяг")
_FIGURE = re.compile(
    r"nominal|mean|average|std|sigma|m(?:in|ax)(?:imum)?|limits?|tol|toleran(?:ces?|z)|mittelwert|(?:hoechst|mindest)mass|среднее"
)
_FILLER = re.compile(
    rf"{_FIGURE.pattern}|case|up|sub|grand|of|the|nom|dev|upper|lower|dimensions?|assembly|end|axial|modified|adjusted|root"
    r"|squares?|arithmetic|design|distance|pos|neg|dims|mm|in|[aаm]|звено|размер|мм"
)


class Hint(enum.IntEnum):
    """How strongly a label names a result: "Spacer", "Total length", "Gap" and "Total (RSS)"."""

    NOT, PERHAPS, LIKELY, SURELY = range(4)


def names_result(label: str) -> Hint:
    if re.fullmatch("[amа] ?[0δ∆]", folded(label)):  # the closing link, in German and Russian books
        return Hint.PERHAPS
    words = re.findall(r"[^\W\d]+|∑", folded(label))
    results, gaps = any(map(_RESULT.fullmatch, words)), any(map(_GAP.fullmatch, words))
    if all(_RESULT.fullmatch(word) or _GAP.fullmatch(word) or _FILLER.fullmatch(word) for word in words):
        if results:
            return Hint.SURELY
        if gaps or any(map(_FIGURE.fullmatch, words)):
            return Hint.LIKELY
    return Hint.PERHAPS if results or gaps or any(word.startswith("gesamt") for word in words) else Hint.NOT


#: Labels of the requirement. "Min" and "Lower limit" are not among them, as they often label results.
REQUIREMENT = {
    "min": re.compile(r"lsl|lower spec\w*(?: limit)?|(?:required|spec) min\w*|min\w* (?:required|allowed)(?: gap)?"),
    "max": re.compile(r"usl|upper spec\w*(?: limit)?|(?:required|spec) max\w*|max\w* (?:required|allowed)(?: gap)?"),
    "reliability": re.compile(r"required reliability"),
}

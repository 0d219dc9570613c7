"""Random SELECTs with nested expressions over columns, aggregates, windows and sub-queries.

A form such as `LEFT({T}, {n})` names the type of each operand: Integer, eXact number, Float, any Number,
Text, Boolean, Date or datetime, time Of day, and Anything. A small letter picks from a list of constants. Now
and then an operand has another type than its form asks for, so that the implicit conversions are compared
too.

Some forms have a CONCAT that changes nothing. It keeps MySQL from a fault of its own: MD5 and SHA1 change their
operand's collation, and REGEXP_SUBSTR loses its fraction when it is cast to a decimal.
"""

import re
from dataclasses import dataclass, replace

_DECLARED = """# sql: ?id integer, ?item text, ?note text, ?qty integer, ?price decimal(10,2)
# sql: ?rate decimal(38,6)
# sql: ?weight double, ?paid boolean, ?d date, ?stamp datetime, ?opens time
"""
QUERIES = {
    "sales": _DECLARED
    + r"""SELECT * { VALUES (?id ?item ?note ?qty ?price ?rate ?weight ?paid ?d ?stamp ?opens) {
    (1 "Tea" "12" 3 2.05 1.5 0.25 true "2025-04-12" "2025-04-12T23:30:00.25" "09:15:00")
    (2 "Straße" "2024-02-29" 10 19.99 12 1000 false "2021-01-01" "2024-02-29T00:00:00" "23:59:59.5")
    (3 "tea" "-3.75 kg" 3 -0.13 -0.125 2.5 true "2024-12-30" "2023-12-31T12:00:59.999999" "00:00:00")
    (4 "" "" 0 0 0 0 false "2000-02-29" "1999-01-03T06:07:08" "12:00:00")
    (5 "Ærø 🫒 'oil' 50%_\\" "2023-10-01 08:30:15" -7 2.5 0.333333 -1.5 true "2023-01-01" UNDEF "18:45:30")
    (6 " a,b,,c " "10:20:30" 14 7 1234.5 UNDEF UNDEF "2020-10-31" "2025-01-31T13:05:00" UNDEF)
    (7 "Tea" UNDEF 1 UNDEF 99.999999 3.125 true UNDEF "2025-04-12T01:02:03.000004" "09:15:00")
    (8 UNDEF "abc" UNDEF 0.5 UNDEF 64 false "2025-04-12" "2016-01-01T00:00:01" "01:02:03.04")
    } }""",
    "kinds": """# sql: ?name text, ?size integer, ?cost decimal(6,3)
    SELECT * { VALUES (?name ?size ?cost) {
    ("Tea" 3 1.125) ("Tea" 1 UNDEF) ("Straße" 14 2.05) ("rye" UNDEF 7) (UNDEF 0 0.5) } }""",
}
_COLUMNS = {
    "I": "qty id", "X": "price rate", "F": "weight", "T": "item item note",
    "B": "paid", "D": "d stamp", "O": "opens",
}  # fmt: skip
_ONLY_ON_COLUMNS = {
    "I": "NULLIF(qty, {N}); STRCMP(item, CONCAT({T}, '')); EXTRACT(DAY_HOUR FROM stamp); "
    "EXTRACT(DAY_MICROSECOND FROM stamp)",
    "X": "NULLIF(price, {N})",
    "T": "CONCAT(NULLIF(item, {T})); CONCAT(NULLIF(d, {D})); SHA2(item, 256)",
}
"""MySQL's own versions of these functions contradict its manual on some other operands."""
_CONSTANTS = {
    "I": "0; 1; 2; 3; -2; 7; 12; 100; 100000",
    "X": "0.5; 2.50; -1.25; 0.1; 19.99; 3.0; 100.125",
    "F": "2.5e0; 0.5e0; -3e0; 1e3; 0.125e0",
    "T": "'Tea'; 'e'; ''; ' '; 'ß'; 'a,b'; '12'; '2.5'; '2024-03-01'; '2021-01-01 10:00:00'; 'abc'",
    "B": "TRUE; FALSE",
    "D": "DATE('2024-01-31'); TIMESTAMP('2025-04-12 10:30:00'); TIMESTAMP('2022-12-31 23:59:59.5')",
    "O": "TIME('10:00:00'); TIME('-30:15:00.25')",
    "n": "0; 1; 2; 3; -1; -2; 5",
    "k": "1; 2; 3",
    "m": "0; 1; 2; 3; 4; 5; 6; 7",
    "c": "=; <>; <; <=; >; >=; <=>",
    "q": "= ANY; > ANY; <= ALL; <> ALL; IN; NOT IN",
    "u": "DAY; WEEK; MONTH; QUARTER; YEAR; HOUR; MINUTE; SECOND; MICROSECOND",
    "e": "YEAR; QUARTER; MONTH; WEEK; DAY; HOUR; MINUTE; SECOND; MICROSECOND; YEAR_MONTH; "
    "HOUR_MINUTE; MINUTE_MICROSECOND",
    "i": "'1:30' HOUR_MINUTE; '1-2' YEAR_MONTH; '-1 2' DAY_HOUR; '2 3:4:5' DAY_SECOND; "
    "'1.5' SECOND_MICROSECOND",
    "s": "'2024-02-29'; '2025-04-12'; '2025-04-12 10:00:00'; '2021-1-1'; '20230101'",
    "t": "'09:15:00'; '12:00:00'; '1:30'",
    "z": "'+00:00'; '+05:30'; '-08:00'",
    "l": r"'T%'; '%e%'; '_ea'; '%\\%%'; '%\\_%'; '2%'; '%'; 'Stra_e'",
    "r": r"'^[[:alpha:]]+$'; '[0-9]+'; '\\w+'; '^T|e$'; '(a|e)'; '\\bo'; '[^ ,]+'; '\\d\\d(?=-)'; "
    r"'(?i)tea'; '\\s'",
    "f": "'%Y-%m-%d'; '%a %b %c %D %e %j'; '%H %h %I %i %k %l %p'; '%M %m %r %S %s %T %f'; "
    "'%U %u %V %v %W %w'; "
    "'%X %x %y %% %Q'; '%Y-%m-01 00:00:00'",
    "g": "'%H:%i'; '%k %l %p %f'; '%H %T'; '%H %r'",
    "p": "'%Y-%m-%d'; '%Y-%m-%d %H:%i:%s'; '%d %M %Y'; '%b %D %y %r'; '%X%V %W'; '%x %v %a'; '%Y %j'; '%T.%f'",
}
_FORMS = {
    "I": """({I} + {I}); ({I} - {I}); ({I} * {I}); ({N} DIV {N}); ({I} % {I}); MOD({I}, {I}); (-{I})
        ABS({I}); SIGN({N}); FLOOR({X}); CEIL({X}); CEILING({I}); ROUND({I}, {n}); TRUNCATE({I}, {n})
        CAST({A} AS SIGNED); LENGTH({A}); CHAR_LENGTH({A}); BIT_LENGTH({T}); ASCII({T}); ORD({T})
        INSTR({T}, {T}); LOCATE('e', {T}, {n}); POSITION({T} IN {T}); FIELD({T}, {T}, {T})
        FIND_IN_SET({T}, {T}); REGEXP_INSTR({T}, {r}); YEAR({D}); QUARTER({D}); MONTH({D}); DAY({D})
        DAYOFWEEK({D}); DAYOFYEAR({D}); WEEKDAY({D}); WEEK({D}, {m}); WEEKOFYEAR({D}); YEARWEEK({D}, {m})
        HOUR({O}); HOUR({D}); MINUTE({O}); SECOND({D}); MICROSECOND({O}); EXTRACT({e} FROM {D})
        DATEDIFF({D}, {D}); TIMESTAMPDIFF({u}, {D}, {D}); TO_DAYS({D}); TO_SECONDS({D}); TIME_TO_SEC({O})
        TIME_TO_SEC({D}); ({B} + {B}); (ABS({I}) & {k}); (ABS({I}) >> {k}); CRC32({T})
        CAST(CAST({A} AS UNSIGNED) AS SIGNED)""",
    "X": """({X} + {X}); ({X} - {I}); ({X} * {X}); ({I} * {X}); ({X} % {X}); (-{X}); ABS({X}); ROUND({X})
        ROUND({X}, {n}); ROUND({X}, {I}); TRUNCATE({X}, {n}); CAST({A} AS DECIMAL(24, 3))
        UNIX_TIMESTAMP({D}); ({D} + 0); {Q}; {Q}; ROUND({Q}, {k}); ({Q} * 100)""",
    "F": """({F} + {N}); ({N} - {F}); ({F} * {N}); ({N} / {F}); ({F} % {N}); (-{F}); ABS({F}); FLOOR({F})
        CEIL({F}); ROUND({F}); ROUND({F}, {n}); TRUNCATE({F}, {n}); CAST({A} AS DOUBLE); ({T} + {I})
        SQRT({N}); POW({N}, {k}); LN({N}); LOG({N}, {N}); LOG2({N}); LOG10({N}); EXP({n}); SIN({N})
        COS({N}); TAN({N}); COT({k}); ASIN({N}); ACOS({N}); ATAN({N}); ATAN2({N}, {N}); RADIANS({N})
        DEGREES({N})""",
    "T": """CONCAT({A}, {A}); CONCAT({A}); CONCAT_WS({T}, {A}, {A}); CAST({A} AS CHAR)
        CAST({A} AS CHAR(3)); UPPER({T}); LOWER({T}); LEFT({T}, {I}); RIGHT({T}, {n}); SUBSTRING({T}, {n})
        SUBSTRING({T}, {I}, {n}); TRIM({T}); LTRIM({T}); RTRIM({T}); TRIM(LEADING {T} FROM {T})
        TRIM({T} FROM {T}); REPLACE({T}, {T}, {T}); REVERSE({T}); REPEAT({T}, {n}); SPACE({n})
        LPAD({T}, {n}, {T}); RPAD({A}, 12, {T}); INSERT({T}, {n}, {n}, {T}); SUBSTRING_INDEX({T}, {T}, {n})
        ELT({n}, {A}, {A}); FORMAT({N}, {n}); HEX({T}); HEX(ABS({I})); BIN({I}); CONV({I}, 10, 36)
        MD5(CONCAT({A})); SHA1(CONCAT({T})); TO_BASE64({T}); QUOTE({T}); CONCAT(REGEXP_SUBSTR({T}, {r}))
        CONCAT(REGEXP_SUBSTR({T}, {r}, 1, {k})); REGEXP_REPLACE({T}, {r}, '<$0>'); DATE_FORMAT({D}, {f})
        CONCAT(DAYNAME({D})); TIME_FORMAT({O}, {g}); MONTHNAME({D}); ({s} + INTERVAL {I} {u})
        COALESCE({A}, {T}); IF({B}, {A}, {T})
        ADDDATE(DATE_FORMAT({D}, '%Y-%m-01 00:00:00'), INTERVAL {n} SECOND); GREATEST({D}, {s})""",
    "B": """({O} {c} {t}); ({O} BETWEEN {t} AND {t}); ({O} IN ({t}, {t}))
        ({N} {c} {N}); ({T} {c} {T}); ({D} {c} {D}); ({O} {c} {O}); ({D} {c} {s}); ({T} {c} {N})
        ({B} AND {B}); ({B} OR {B}); ({B} XOR {B}); (NOT {A}); ({A} IS NULL); ({B} IS NOT TRUE)
        ({N} IS FALSE); ISNULL({A}); ({N} IN ({N}, {N})); ({T} NOT IN ({T}, {T})); ({I} IN ({I}, NULL))
        ({N} BETWEEN {N} AND {N}); ({T} LIKE {l}); ({D} BETWEEN {s} AND {s}); ({D} IN ({s}, {s}))
        ({A} NOT LIKE {l}); ({T} REGEXP {r}); REGEXP_LIKE({T}, {r}, 'i'); (({I}, 'a') = ({I}, CONCAT({A})))""",
    "D": """({D} + INTERVAL {n} {u}); ({D} - INTERVAL {I} {u}); DATE_ADD({D}, INTERVAL {i})
        ADDDATE({D}, {I}); DATE_SUB({D}, INTERVAL {X} SECOND); TIMESTAMPADD({u}, {n}, {D}); DATE({D})
        DATE({T}); TIMESTAMP({D}); TIMESTAMP({T}); CAST({D} AS DATETIME); CAST({D} AS DATETIME(3))
        CAST({T} AS DATETIME); CAST({D} AS DATE); LAST_DAY({D}); MAKEDATE(2024, {I})
        FROM_DAYS(TO_DAYS({D}) + {n}); FROM_UNIXTIME({N}); ADDTIME({D}, {O}); CONVERT_TZ({D}, {z}, {z})
        STR_TO_DATE(DATE_FORMAT({D}, {p}), {=}); STR_TO_DATE({T}, '%Y-%m-%d')""",
    "O": """TIME({D}); TIME(CAST({D} AS TIME)); TIME(CAST({O} AS TIME(1))); SEC_TO_TIME({N})
        MAKETIME({I}, {k}, {X}); TIMEDIFF({O}, {O}); TIMEDIFF(TIMESTAMP({D}), TIMESTAMP({D}))
        ADDTIME({O}, {t}); SUBTIME({O}, {O}); ({O} + INTERVAL {I} MINUTE); TIME({T})""",
    "Q": "({X} / {I}); ({I} / {I}); ({X} / {X})",
}
_TIME_TEXTS = (
    "2024-02-29", "24-2-3", "20240229", "2023-10-01 08:30:15", "2023-10-01T08:30:15.25", "2023-10-01 08:30",
    "2023/10/01 8", "20240229103000", "10:20:30", "10:20", "1 10:20",
)  # fmt: skip
_TYPING_ERRORS = ("", *"  -:.TZx017", " PM", "+01:00")
_TIME_READERS = (
    "DATE('%s')", "CAST('%s' AS DATETIME(6))", "CAST('%s' AS TIME(6))", "HOUR('%s')", "ADDTIME('%s', '1:30')",
)  # fmt: skip
_CHOICES = """IF({B}, {?}, {?}); COALESCE({?}, {?}); IFNULL({?}, {?}); GREATEST({?}, {?})
    LEAST({?}, {?}); CASE WHEN {B} THEN {?} END; CASE {I} WHEN {n} THEN {?} WHEN 3 THEN NULL ELSE {?} END"""
_AGGREGATES = {
    "I": "COUNT(*); COUNT({A}); MIN({I}); MAX({B})",
    "X": "SUM({I}); SUM({X}); SUM({B}); AVG({I}); AVG({X}); AVG({B}); MIN({X}); MAX({X})",
    "F": "MAX({F}); SUM(weight); AVG(weight); SUM(LENGTH({T}) * 1e0)",
    **{kind: f"MIN({{{kind}}}); MAX({{{kind}}})" for kind in "TDO"},
    "B": "(COUNT(*) > {k}); (MAX({N}) > {n})",
}
_ONLY_GROUPED = {
    "I": "COUNT(DISTINCT {A}); COUNT(DISTINCT {I}, {T})",
    "X": "SUM(DISTINCT {I}); AVG(DISTINCT {X})",
    "F": "ROUND(STD({I}), 5); ROUND(VAR_SAMP({I} % 100), 5)",
    "T": "GROUP_CONCAT({A} ORDER BY id); GROUP_CONCAT({N}, {B} ORDER BY id DESC SEPARATOR '|')",
}
_WINDOWS = [
    "()", "(PARTITION BY paid)", "(ORDER BY qty)", "(PARTITION BY item ORDER BY d DESC)",
    "(ORDER BY id ROWS BETWEEN 1 PRECEDING AND 1 FOLLOWING)", "(ORDER BY qty RANGE 3 PRECEDING)",
]  # fmt: skip
_OF_A_ROW = "LAG({?}); LEAD({?}, {k}); LAG({?}, 1, {?}); FIRST_VALUE({?}); LAST_VALUE({?}); NTH_VALUE({?}, {k})"
_RANKS = {"I": "ROW_NUMBER(); RANK(); DENSE_RANK(); NTILE({k})", "F": "PERCENT_RANK(); CUME_DIST()"}
_SUBQUERIES = {
    "I": "(SELECT COUNT(*) FROM kinds WHERE size < {I}); (SELECT MAX(size + qty) FROM kinds WHERE name = item)",
    "X": "(SELECT SUM(cost) FROM kinds WHERE name <> {T}); (SELECT cost FROM kinds WHERE size = qty)",
    "T": "(SELECT MIN(name) FROM kinds WHERE size >= {N} + id)",
    "B": """EXISTS (SELECT 1 FROM kinds WHERE name = {T}); ({N} {q} (SELECT size FROM kinds WHERE size > {n}))
        ({T} {q} (SELECT name FROM kinds)); ((item, qty) IN (SELECT name, size FROM kinds))""",
}


def _listed(text):
    return [x.strip() for x in re.split(r";|\n", text) if x.strip()]


FORMS = [
    form
    for table in (_FORMS, _ONLY_ON_COLUMNS, _AGGREGATES, _ONLY_GROUPED)
    for text in table.values()
    for form in _listed(text)
]


@dataclass(frozen=True)
class Generator:
    chance: object
    leaves: str = "rows"
    """This is "rows", "groups" or "windows": what the innermost operands are, besides constants."""
    subqueries: bool = True
    quotients: bool = True
    """MySQL drops a quotient's hidden digits when its plan stores the value, so none is made where it may."""

    def pick(self, text):
        return self.chance.choice(_listed(text))

    def fill(self, form, depth, kind="A"):
        last = []

        def operand(match):
            letter = match[1]
            if letter == "=":
                return last[-1]
            if letter.islower():
                last.append(self.pick(_CONSTANTS[letter]))
                return last[-1]
            if letter == "?":
                letter = "N" if kind in "XF" and self.chance.random() < 0.3 else kind
            elif letter != "Q" and self.chance.random() < 0.04:
                letter = self.chance.choice("NTBD" if letter in "NT" else "NT" if letter in "IXFB" else "TD")
            return self.expression(letter, depth - 1)

        return re.sub(r"\{(.)\}", operand, form)

    def expression(self, kind, depth):
        kind = self.chance.choice({"A": "IXFTBDO", "N": "IXF"}.get(kind, kind))
        if kind == "Q":
            operands = replace(self, quotients=False)
            return operands.fill(self.pick(_FORMS["Q"] if self.quotients else "({X} - {X})"), depth + 1)
        roll = self.chance.random()
        if depth <= 0 or roll < 0.15:
            return self.pick(_CONSTANTS[kind]) if self.chance.random() < 0.25 else self.leaf(kind, depth)
        return self.fill(self.pick(_CHOICES if roll < 0.3 else _FORMS[kind]), depth, kind)

    def leaf(self, kind, depth):
        inside = Generator(self.chance, subqueries=False, quotients=False)
        depth, roll = self.chance.choice([1, 1, 2]), self.chance.random()
        if self.leaves == "groups":
            forms = _ONLY_GROUPED.get(kind) if roll < 0.2 else None
            return inside.fill(self.pick(forms or _AGGREGATES[kind]), depth)
        if self.leaves == "windows" and roll < 0.4 and kind != "B":
            return f"{inside.fill(self.pick(_AGGREGATES[kind]), depth)} OVER {self.chance.choice(_WINDOWS)}"
        if self.leaves == "windows" and roll < 0.7:
            forms = _RANKS.get(kind) if roll < 0.55 else None
            return f"{inside.fill(self.pick(forms or _OF_A_ROW), depth, kind)} OVER (ORDER BY qty DESC, id)"
        # Beside a window function, MySQL's EXISTS reads the wrong row.
        if self.subqueries and kind in _SUBQUERIES and roll > 0.9 and (self.leaves, kind) != ("windows", "B"):
            return inside.fill(self.pick(_SUBQUERIES[kind]), depth)
        if kind in _ONLY_ON_COLUMNS and 0.85 < roll <= 0.9:
            return inside.fill(self.pick(_ONLY_ON_COLUMNS[kind]), 1)
        return self.chance.choice(_COLUMNS[kind].split())


def misspelt_time(chance):
    """The statement reads a date or a time from a well-formed text with one or two typing errors."""
    text = chance.choice(_TIME_TEXTS)
    for _ in range(chance.randint(1, 2)):
        at = chance.randint(0, len(text))
        text = text[:at] + chance.choice(_TYPING_ERRORS) + text[at + chance.randint(0, 1) :]
    return f"SELECT {chance.choice(_TIME_READERS) % text} AS x"


def statement(chance):
    """Each statement has one expression that is compared, and an order that leaves no choice."""
    rows, depth = Generator(chance), chance.choice([1, 2, 2, 3])
    stored = replace(rows, quotients=False)
    groups, windows = replace(rows, leaves="groups"), replace(stored, leaves="windows")
    shapes = [
        (8, rows, "SELECT {?} AS x FROM sales ORDER BY id"),
        (3, groups, "SELECT {?} AS x, COUNT(*) FROM sales"),
        (2, replace(groups, quotients=False), "SELECT {?} AS x FROM sales GROUP BY paid ORDER BY paid"),
        (3, windows, "SELECT {?} AS x FROM sales ORDER BY id"),
        (2, rows, "SELECT id FROM sales WHERE {B} ORDER BY id"),
        (1, stored, "SELECT {?} AS x, MIN(id) AS n FROM sales GROUP BY x ORDER BY n"),
        (1, stored, "SELECT id FROM sales ORDER BY COALESCE({?}) DESC, id"),
        (1, stored, "SELECT t.x FROM (SELECT id, {?} AS x FROM sales) t ORDER BY id"),
        (1, stored, "SELECT id, {?} AS x FROM sales UNION SELECT -id, {?} FROM sales ORDER BY id"),
    ]
    _, generator, shape = chance.choices(shapes, [weight for weight, *_ in shapes])[0]
    return generator.fill(shape, depth + 1, chance.choice("IXFTBDO"))

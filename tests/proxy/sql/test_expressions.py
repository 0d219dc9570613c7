"""The same statements on the SQL port and on a real MySQL, which has a copy of the tables."""

import inspect
import re
from datetime import date, datetime

import pytest

from rtc_proxy.sql.functions import FUNCTIONS, information
from tests.support import mysql, random_sql

pytestmark = pytest.mark.xdist_group("sql")
EXPRESSIONS = r"""
LOWER(name); LCASE(name); UPPER(name); UCASE(name); LENGTH(name); OCTET_LENGTH(name); CHAR_LENGTH(name)
CHARACTER_LENGTH(`count`); LTRIM(' a '); RTRIM(' a '); TRIM(' a '); TRIM(LEADING 'T' FROM name); MD5(name)
TRIM(TRAILING 'a' FROM name); REPLACE(name, 'e', '--'); REPLACE(name, '', 'x'); STRCMP(name, 'Tea')
LEFT(name, 2); LEFT(name, -1); LEFT(name, NULL); RIGHT(name, 2); RIGHT(name, -1); LEFT(day, 4)
MID(name, 2, 1); SUBSTRING(name, 2); SUBSTRING(name, 0); SUBSTRING(name, -2); SUBSTRING(name, -4, 2)
SUBSTR(name, 2, -1); SUBSTRING(name FROM 2 FOR 3); SUBSTRING(name, NULL); SUBSTRING(name, 1, 1234)
INSTR(name, 'e'); LOCATE('e', name); LOCATE('a', name, 3); LOCATE('T', name, 2); LOCATE('e', name, 0)
POSITION('e' IN name); LOCATE('', name); SUBSTRING_INDEX(item, '/', -1); SUBSTRING_INDEX(item, '/', 3)
SUBSTRING_INDEX(item, '/', -9); SUBSTRING_INDEX(item, '/', 0); SUBSTRING_INDEX(item, '//', -1)
SUBSTRING_INDEX(NULL, '/', 1); LPAD(name, 5, '.'); RPAD(name, 2, '.'); LPAD(MONTH(day), 2, 0)
LPAD(name, -1, '.'); CONCAT(name, '-', `count`); CONCAT(fresh, day); CONCAT_WS('|', name, `count`, fresh)
'a' 'b'; "a"; _utf8mb4'é'; N'é'; 'a\'b\\c\n\0'; name LIKE 'T%'; name NOT LIKE '_ea'; name LIKE '%50\%\_%'
name LIKE 'Te\a'; name LIKE '%!%%' ESCAPE '!'; day LIKE '2025%'; name REGEXP '^[Tt]e'; name = 'tea'
name = 'tea '; name < 'a'; name IN ('Tea', NULL); name COLLATE utf8mb4_0900_bin = 'Tea'; `count` <=> NULL
`count` = '3'; `count` = '3.4'; `count` < '3.4'; `count` IN ('2.6', '7'); `count` BETWEEN '3.1' AND '9'
name = '3.4'; fresh = 1; fresh = TRUE; NOT fresh; fresh IS TRUE; fresh IS NOT FALSE; fresh OR `count` > 0
fresh || FALSE; fresh && TRUE; fresh XOR TRUE; day = '2025-04-12'; day < '2025-04-12 10:00:00'
day IN ('2025-04-12 10:00:00'); '2025-04-12 10:00:00' <= day
day BETWEEN '2025-04-12 01:00:00' AND '2026-01-01'; sold > '2025-04-13'; sold > day; opens < '10:00:00'
`count` + 1; -`count`; price * price; price - `count`; weight * 2; price / 4; 1 / 0; 7 DIV 2; -7 DIV 2
7.5 DIV 2; `count` DIV 2; 1 DIV 0; -7 % 3; MOD(7.5, 2); 7 MOD 0; 1 - (2 - 3); 2 * 7 DIV 4; ABS(price)
SIGN(price); CEIL(price); CEILING(`count`); FLOOR(price); FLOOR(`count`); FLOOR(weight); ROUND(price)
ROUND(price, 2); ROUND(`count`, -1); ROUND(2.5); TRUNCATE(price, 1); TRUNCATE(-1299, -2); POW(2, 10)
POWER(weight, 2); SQRT(price); EXP(1); LN(price); LOG(price); LOG(2, price); LOG2(price); LOG10(price)
PI() * 1e0; SIN(1); COS(1); TAN(1); RADIANS(90); DEGREES(1); GREATEST(`count`, price); LEAST(weight, 1)
ISNULL(day); IFNULL(`count`, 0); COALESCE(weight, price, 0); NULLIF(`count`, 3); IF(fresh, 'y', 'n')
IF(`count`, 1, 2); 1e3; .5; CASE `count` WHEN 3 THEN 'three' END
CASE WHEN price > 1 THEN name ELSE 'cheap' END; CAST(`count` AS CHAR); CAST(name AS CHAR(2))
CAST(fresh AS CHAR); CAST('1.9' AS SIGNED); CAST(price AS SIGNED); CAST(fresh AS UNSIGNED)
CAST(price AS DECIMAL(10, 2)); CAST(price AS DECIMAL); CAST(price AS DOUBLE); CAST(sold AS DATE)
CAST(day AS DATETIME); CAST(sold AS DATETIME); CAST(sold AS DATETIME(6)); CONVERT(day, CHAR)
CAST(opens AS TIME); CAST(sold AS TIME(6)); CONVERT(name USING utf8mb4); DATE '2020-02-03'; DATE(sold)
TIME(sold); TIME(opens); TIMESTAMP(day); YEAR(day); QUARTER(day); MONTH(sold); DAY(sold); YEAR('2020-02-03')
DAYOFMONTH(day); DAYOFYEAR(day); DAYOFWEEK(day); WEEKDAY(day); DAYNAME(day); MONTHNAME(day); HOUR(sold)
HOUR(opens); HOUR(day); HOUR('2020-02-03 04:05:06'); MINUTE(sold); SECOND(opens); MICROSECOND(opens)
WEEK(day); WEEK(day, 0); WEEK(day, 1); WEEK(day, 2); WEEK(day, 3); WEEKOFYEAR(day); YEARWEEK(day)
YEARWEEK(day, 2); YEARWEEK(day, 3); EXTRACT(WEEK FROM day); EXTRACT(YEAR FROM sold); LAST_DAY(sold)
MAKEDATE(YEAR(day), 60); MAKEDATE(2020, 0); DATEDIFF(sold, day); TO_DAYS(day); UNIX_TIMESTAMP(day)
UNIX_TIMESTAMP(sold); FROM_UNIXTIME(86401.5); day + INTERVAL 1 DAY; day - INTERVAL 1 QUARTER
INTERVAL 2 HOUR + day; sold + INTERVAL 1 YEAR; DATE_ADD(day, INTERVAL -2 WEEK)
DATE_SUB(sold, INTERVAL 1.5 SECOND); ADDDATE(day, 3); SUBDATE(day, INTERVAL 1 MONTH)
TIMESTAMPADD(MINUTE, 90, sold); TIMESTAMPDIFF(DAY, day, sold); TIMESTAMPDIFF(MONTH, day, sold)
TIMESTAMPDIFF(MONTH, sold, '2025-03-28'); TIMESTAMPDIFF(YEAR, sold, day); TIMESTAMPDIFF(SECOND, sold, day)
DATE_FORMAT(sold, '%Y %y %m %c %M %b %d %e %j %W %a %w %U %x %v %% %H %k %h %I %l %i %s %S %f %p %T %r')
STR_TO_DATE('03/02/2020', '%d/%m/%Y'); STR_TO_DATE('2020-02-03 04:05:06.000007', '%Y-%m-%d %H:%i:%s.%f')
DATE_ADD(DATE(sold), INTERVAL (HOUR(sold)*60 + MINUTE(sold)) MINUTE)
DATE(DATE_SUB(sold, INTERVAL DAYOFWEEK(sold) - 1 DAY))
MAKEDATE(YEAR(day), 1) + INTERVAL QUARTER(day) QUARTER - INTERVAL 1 QUARTER
STR_TO_DATE(CONCAT(DATE_FORMAT(day, '%Y-%m'), '-01'), '%Y-%m-%d')
STR_TO_DATE(CONCAT(YEARWEEK(day), ' Sunday'), '%X%V %W')
STR_TO_DATE(CONCAT(YEARWEEK(day, 3), ' Monday'), '%x%v %W')
TIMESTAMP(ADDDATE(DATE_FORMAT(day, '%Y-01-01 00:00:00'), INTERVAL 0 SECOND))
ROW_NUMBER() OVER (ORDER BY price, item); RANK() OVER (ORDER BY `count`)
DENSE_RANK() OVER (ORDER BY `count` DESC)
SUM(price) OVER (ORDER BY item ROWS BETWEEN 1 PRECEDING AND CURRENT ROW); LAG(name) OVER (ORDER BY item)
COUNT(*) OVER (PARTITION BY `count`); NTILE(2) OVER (ORDER BY item); FIRST_VALUE(name) OVER (ORDER BY day)
"""
EXPRESSIONS = [x.strip() for line in EXPRESSIONS.splitlines() for x in line.split(";") if x.strip()]
STATEMENTS = """
SELECT count(*), COUNT(day), COUNT(DISTINCT `count`), COUNT(DISTINCT `count`, price), SUM(fresh) FROM goods
SELECT SUM(1) FROM goods HAVING COUNT(1) > 0
SELECT UPPER(name) AS name FROM goods WHERE price < 9 HAVING name = 'TEA' ORDER BY name LIMIT 5
SELECT SUM(`count`), AVG(price), MIN(day), MAX(name), SUM(price > 1), STD(weight), VARIANCE(weight) FROM goods
SELECT STDDEV(weight), STDDEV_SAMP(weight), VAR_POP(weight), VAR_SAMP(weight), MAX(fresh) FROM goods
SELECT GROUP_CONCAT(name ORDER BY name DESC SEPARATOR '|') FROM goods
SELECT GROUP_CONCAT(DISTINCT `count` ORDER BY `count`) FROM goods
SELECT `count`, SUM(price) AS total FROM goods GROUP BY `count` HAVING total > 0 ORDER BY total DESC
SELECT YEAR(day) AS y, COUNT(*) FROM goods GROUP BY y ORDER BY 1
SELECT DATE(sold), COUNT(*) FROM goods GROUP BY DATE(sold) ORDER BY DATE(sold) DESC
SELECT * FROM (SELECT name, COUNT(*) AS n FROM goods GROUP BY name WITH ROLLUP) AS t ORDER BY name
SELECT name FROM goods ORDER BY day LIMIT 1, 2
SELECT name FROM goods ORDER BY day DESC, name LIMIT 2 OFFSET 2
SELECT name, `count` AS n FROM goods LIMIT 2 OFFSET 1
SELECT g.*, NAME FROM goods AS g WHERE `count` = 3 AND g.name IN ('tea', 'x') LIMIT 5
SELECT name FROM goods WHERE fresh = 0
SELECT name FROM goods WHERE fresh = 2
SELECT name FROM goods WHERE price = 12 AND 1 = 1
SELECT name FROM goods WHERE name = 'tea' AND name = 'Tea'
SELECT * FROM goods WHERE 1 <> 1
SELECT COUNT(*) FROM goods WHERE 1 = 0
SELECT COUNT(*) FROM goods LIMIT 1
SELECT DISTINCT `count` FROM goods ORDER BY 1 LIMIT 2
SELECT rtc.goods.name FROM rtc.goods WHERE name = 'Tea' OR `count` = 3 ORDER BY 1
SELECT a.name, b.name FROM goods a LEFT JOIN goods b ON a.`count` = b.`count` AND a.name = 'tea' ORDER BY 1, 2
SELECT a.name, b.name FROM goods a LEFT JOIN goods b ON a.`count` = b.`count` AND b.name = 'tea' ORDER BY 1, 2
SELECT a.name, b.name FROM goods a RIGHT JOIN goods b ON a.`count` = b.`count` AND b.name = 'tea' ORDER BY 1, 2
SELECT a.name, b.name FROM goods a LEFT JOIN goods b USING (`count`) WHERE b.name = 'tea' ORDER BY 1 LIMIT 1
SELECT a.name, b.name FROM goods a, goods b WHERE a.name = 'Tea' AND b.price < a.price ORDER BY 2
SELECT COUNT(*) FROM goods NATURAL JOIN goods AS b
SELECT COUNT(*) FROM goods JOIN sizes
SELECT name FROM goods a WHERE EXISTS (SELECT 1 FROM goods WHERE a.name = 'tea' AND name = 'Tea')
SELECT name FROM goods WHERE price > ALL (SELECT price FROM goods WHERE `count` = 3) ORDER BY 1
SELECT (SELECT MAX(triples) FROM sizes) FROM goods WHERE item NOT IN (SELECT compound FROM sizes)
SELECT * FROM (SELECT name FROM goods LIMIT 2) AS t WHERE name = 'tea'
SELECT name FROM goods UNION SELECT LOWER(name) FROM goods ORDER BY 1 LIMIT 4
SELECT name FROM goods EXCEPT SELECT 'tea' ORDER BY 1
WITH goods AS (SELECT name FROM goods WHERE `count` = 3) SELECT * FROM goods WHERE name = 'tea'
WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 3) SELECT * FROM n
SELECT SQL_NO_CACHE 1 + 1, 'x', NULL FROM DUAL
SELECT a.value, COUNT(*) FROM elements e JOIN annotations a USING (compound) GROUP BY 1 ORDER BY 1
""".strip().splitlines()


ON_SALES = (
    r"""
SELECT CONCAT(COUNT(*), ' rows'), CAST(SUM(qty) AS CHAR), FLOOR(MAX(price)),
    MAX(stamp) + INTERVAL 1 DAY FROM sales
SELECT CONCAT('Q', CEIL(MONTH(d) / 3)), ROUND(price / 2, 2), item REGEXP '^[[:alpha:]]+$' FROM sales ORDER BY id
SELECT GROUP_CONCAT(paid ORDER BY id), AVG(paid), 100000 * 100000, SUM(qty), AVG(qty) * 1e0 FROM sales
SELECT 1 / 3 * 3, 1 / 3 = 0.3333, rate / 7 * 1000000, (price / 3) / (price / 7), qty / 3 + 0e0
    FROM sales ORDER BY id
SELECT CONCAT(1e15), CONCAT(1e14), CONCAT(1.5e-7), CONCAT(1e-16), CONCAT(-1.2345678901234567e-100), CONCAT(-0e0)
SELECT CONCAT(IF(paid, qty, price)), CONCAT(COALESCE(qty, price)), IF(paid, d, d) + 0 FROM sales ORDER BY id
SELECT 1 = 2 < 3, 2 > 1 = 1, NOT 1 = 2, 1 + 2 * 3 % 4, 5 & 3 | 8, 1 << 2 + 1, 6 ^ 3, - 2 - - 2, BIT_COUNT(7)
SELECT {d '2020-02-03'}, {t '04:05:06'}, {ts '2020-02-03 04:05:06.7'}, {fn LCASE('A')} AS x, {fn NOW()} > 0 AS y
SELECT s.id, k.size FROM {oj sales s LEFT OUTER JOIN kinds k ON s.item = k.name} ORDER BY 1, 2
SELECT s.id, k.size, j.size FROM sales s, kinds k RIGHT JOIN kinds j ON k.size = j.size + 2 ORDER BY 1, 2, 3
SELECT * FROM kinds a RIGHT JOIN (SELECT cost, size FROM kinds) b USING (size) ORDER BY size, b.cost
SELECT s.id FROM sales s LEFT JOIN (kinds k JOIN kinds j ON k.size > j.size) ON s.qty = k.size ORDER BY 1
SELECT * FROM (SELECT COUNT(*), 1 + 1, 'x' FROM sales) t
SELECT qty AS id, id AS qty FROM sales ORDER BY id, qty + 0, qty
SELECT qty % 2 AS qty, COUNT(*) FROM sales GROUP BY qty HAVING qty > 1 ORDER BY 1, 2
SELECT qty / 3 AS third, COUNT(*) FROM sales GROUP BY third HAVING third > 0.3333 ORDER BY third
SELECT paid, item, SUM(qty), GROUPING(item) FROM sales GROUP BY paid, item WITH ROLLUP
SELECT paid, COUNT(*) FROM sales GROUP BY ROLLUP (paid)
SELECT paid, COUNT(*) FROM sales WHERE id < 0 GROUP BY paid WITH ROLLUP
SELECT 'a\r\n' REGEXP 'a$', 'a\rb' REGEXP 'a.b', 'it''s' REGEXP '\\bs', UPPER('ᾳ')
SELECT TIME(stamp) > '9:00', opens > '9:00', 2 IN (1e0, (SELECT size FROM kinds WHERE size = qty)) FROM sales
    ORDER BY id
SELECT CAST(CAST(2.7 AS DOUBLE) AS SIGNED), CAST(CAST(-1.5 AS DOUBLE) AS SIGNED), CAST(2.7e0 AS SIGNED)
SELECT paid, ANY_VALUE(paid + 1), SUM(SUM(qty)) OVER (ORDER BY paid) FROM sales GROUP BY paid ORDER BY 1
SELECT SUM(qty) OVER w, AVG(price) OVER (w ROWS 1 PRECEDING) FROM sales WINDOW w AS (ORDER BY id) ORDER BY id
SELECT COUNT(*) OVER (ORDER BY d RANGE BETWEEN INTERVAL 1 YEAR PRECEDING AND CURRENT ROW) FROM sales ORDER BY id
SELECT GROUP_CONCAT(DISTINCT qty), GROUP_CONCAT(DISTINCT item ORDER BY item DESC SEPARATOR '') FROM sales
SELECT COUNT(*), SUM(qty), GROUP_CONCAT(item), GROUP_CONCAT(DISTINCT item), AVG(price) FROM sales WHERE id < 0
(SELECT id FROM sales ORDER BY id DESC LIMIT 2) UNION ALL SELECT size FROM kinds ORDER BY 1 DESC LIMIT 1, 4
SELECT qty FROM sales INTERSECT SELECT size FROM kinds UNION SELECT 2.5 EXCEPT SELECT 1 ORDER BY qty
WITH a AS (SELECT * FROM sales) SELECT x.id, y.id FROM a x, a y WHERE x.id = 1 AND y.qty = x.qty ORDER BY 2
WITH a (n) AS (SELECT qty FROM sales), b AS (SELECT n + 1 AS m FROM a) SELECT SUM(m), COUNT(*) FROM b
SELECT id, (SELECT COUNT(*) FROM (SELECT * FROM kinds k WHERE k.size < s.qty) t) FROM sales s ORDER BY id
SELECT item FROM sales WHERE (item, qty) NOT IN (('Tea', 3), ('tea', NULL)) AND item = BINARY item ORDER BY id
SELECT REGEXP_REPLACE(item, '(\\w)(\\w)', '$2$1', 1, 1), REGEXP_INSTR(item, '^e', 1, 1, 1, 'i')
    FROM sales ORDER BY id
SELECT REGEXP_SUBSTR('http://a.org/b', '(?<=//)[^/]+'), 'a.b' REGEXP '\\Q.\\E',
    'É' REGEXP '[[:upper:]]', 'ß' RLIKE 'ss'
SELECT OCT(qty), SHA(item), CHAR(65, qty + 70 USING utf8mb4), UPPER('ßǆÿ'), LOWER('İǄ') FROM sales ORDER BY id
SELECT PERIOD_ADD(202401, qty), PERIOD_DIFF(2401, 202312), FROM_UNIXTIME(qty, '%Y %T') FROM sales ORDER BY id
SELECT TIMESTAMP(d, opens), DATE(20240203), DATE('24-2-3'), DATE('2024-02-30'), DATE(note)
    FROM sales ORDER BY id
SELECT CAST('2024-02-03T04:05:06Z' AS DATETIME), CAST('2024-02-03 04:05:06+02:00' AS DATETIME), TIME('1 2:3')
SELECT d + INTERVAL 1.5 DAY, d + INTERVAL '1.5' DAY, d + INTERVAL 1 MONTH + INTERVAL 9000 YEAR
    FROM sales ORDER BY id
SELECT STR_TO_DATE('3rd feb 24 1:02 pm', '%D %b %y %l:%i %p'), STR_TO_DATE('2024', '%Y'),
    STR_TO_DATE('1:2', '%H:%i')
SELECT x FROM (SELECT id, IF(paid, qty / 7, 0.12345) AS x FROM sales LIMIT 9) AS kept ORDER BY id
SELECT DATE('2023-01-13 10 30'), TIMESTAMP('2023-01-13 10:30 PM'), TIMESTAMP('2023-01-13 10:30x')
SELECT CONCAT(GREATEST(weight, -weight), ' ', LEAST(weight, -weight)) FROM sales WHERE id = 4
SELECT TIMESTAMP(FROM_UNIXTIME(qty / 7)) + INTERVAL 1 MICROSECOND,
    TIME(SEC_TO_TIME(qty / 7)) + INTERVAL 1 MICROSECOND FROM sales ORDER BY id
SELECT CAST(UNIX_TIMESTAMP(stamp) AS SIGNED), CAST(IF(id, UNIX_TIMESTAMP(stamp), 0) AS SIGNED),
    CAST(UNIX_TIMESTAMP(stamp) + 0 AS SIGNED), CAST(UNIX_TIMESTAMP(stamp) AS UNSIGNED) FROM sales ORDER BY id
SELECT GROUP_CONCAT(IF(paid, price, 100) ORDER BY id), GROUP_CONCAT(3, IF(paid, price, 100) ORDER BY id),
    GROUP_CONCAT(IF(1, 2, 2.50)) FROM sales
SELECT id FROM sales WHERE qty = '3' OR item = CONCAT('Stra', 'ße') OR d IN (20230101, 20000229) ORDER BY id
""".replace("\n    ", " ")
    .strip()
    .splitlines()
)


def test_expressions(goods):
    statements = [f"SELECT {expression} AS x FROM goods ORDER BY item" for expression in EXPRESSIONS]
    assert mysql.differences(goods, statements) == []


def test_statements(goods, sales):
    assert mysql.differences(goods, STATEMENTS) + mysql.differences(sales, ON_SALES) == []


def test_what_the_port_has_beyond_mysql(sales_port):
    assert sales_port.rows("SELECT CONCAT(TIME('2025-04-12T08:30:15')), HOUR('2025-04-12T08:30:15Z')") == [
        ("08:30:15", 8)
    ]
    full = "FROM sales s FULL JOIN kinds k ON s.item = k.name AND s.id = 1"
    assert sales_port.rows(f"SELECT COUNT(*), COUNT(s.id), COUNT(k.cost) {full}") == [(12, 9, 4)]
    assert sales_port.rows("SELECT qty FROM sales ORDER BY qty NULLS LAST LIMIT 1") == [(-7,)]
    assert sales_port.rows("SELECT NULLIF(d, '2021-01-01') FROM sales WHERE id < 3") == [
        (date(2025, 4, 12),),
        (None,),
    ]


def test_named_time_zones(shop):
    """MySQL has no names of zones until its administrator loads them, so these are not compared with it."""
    zones = (
        "CONVERT_TZ('2024-07-01 12:00', 'UTC', 'europe/oslo'), CONVERT_TZ('2024-01-01', 'Asia/Tokyo', '+00:00')"
    )
    assert shop.rows(f"SELECT {zones}, CONVERT_TZ(NOW(), 'UTC', '../nowhere')") == [
        (datetime(2024, 7, 1, 14), datetime(2023, 12, 31, 15), None)
    ]


def test_every_function_is_compared():
    of_the_moment = {
        name
        for name, (rule, _) in FUNCTIONS.items()
        if inspect.getmodule(getattr(rule, "func", rule)) is information
    }
    compared = " ".join([*EXPRESSIONS, *STATEMENTS, *ON_SALES, *random_sql.FORMS])
    assert [
        x for x in FUNCTIONS.keys() - of_the_moment - {"rand"} if not re.search(rf"\b{x.upper()}\(", compared)
    ] == []

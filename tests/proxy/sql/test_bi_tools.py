"""Statements of the kinds that Power BI, Excel, Metabase and Tableau send. The tools themselves are not run.

Each test follows the source of the tool's driver, or the SQL that its public tests show, in our own statements.
"""

import re
from datetime import timedelta

import pymysql
import pytest
from pymysql.constants import FIELD_TYPE

from tests.support import mysql, sql

pytestmark = pytest.mark.xdist_group("sql")


def described(connection, text):
    """The result has the rows, and the definitions of the columns as the protocol gives them."""
    with connection.cursor() as cursor:
        cursor.execute(text)
        return list(cursor.fetchall()), cursor._result.fields


def test_connector_net_connects(shop):
    with shop.connect() as connection:
        names = "max_allowed_packet character_set_client character_set_connection license sql_mode autocommit"
        wanted = [f"@@{name}" for name in [*names.split(), "lower_case_table_names"]]
        _, fields = described(connection, f"SELECT {', '.join(wanted)};")
        assert [field.name for field in fields] == wanted
        assert sql.rows(connection, "SELECT TIMEDIFF(NOW(), UTC_TIMESTAMP())") == [(timedelta(0),)]
        rows, fields = described(connection, "SHOW COLLATION")
        charsets = {row[2]: row[1] for row in rows}
        assert [field.name for field in fields][1:3] == ["Charset", "Id"]
        for names in (charsets[connection.server_language], "utf8", "latin1", "ascii"):
            for results in (names, "NULL"):
                sql.rows(connection, f"SET NAMES {names}")
                sql.rows(connection, f"SET character_set_results={results}")
                _, fields = described(connection, "SELECT * FROM goods LIMIT 0")
                assert {field.charsetnr for field in fields} <= charsets.keys()
        sql.rows(connection, "SET SQL_SELECT_LIMIT=0")
        assert sql.rows(connection, "SELECT * FROM goods") == []


def test_power_query_navigates_and_folds(shop, goods):
    assert ("rtc", "goods", "BASE TABLE") in shop.rows(
        "select TABLE_SCHEMA, TABLE_NAME, TABLE_TYPE from INFORMATION_SCHEMA.TABLES where TABLE_SCHEMA = 'rtc'"
    )
    assert shop.rows(
        """select COLUMN_NAME, ORDINAL_POSITION, IS_NULLABLE,
            case when DATA_TYPE like '%int' and COLUMN_TYPE like '%unsigned%'
                then concat(DATA_TYPE, ' unsigned')
            else DATA_TYPE end as DATA_TYPE, case when NUMERIC_PRECISION is not null then 10 end as RADIX
        from INFORMATION_SCHEMA.COLUMNS where TABLE_SCHEMA = 'rtc' and TABLE_NAME = 'sizes' order by 2"""
    ) == [("compound", 1, "YES", "text", None), ("triples", 2, "YES", "bigint", 10)]
    assert not shop.rows(
        """select k.CONSTRAINT_NAME, k.COLUMN_NAME from INFORMATION_SCHEMA.KEY_COLUMN_USAGE k
        inner join INFORMATION_SCHEMA.REFERENTIAL_CONSTRAINTS r on k.CONSTRAINT_NAME = r.CONSTRAINT_NAME
        left join INFORMATION_SCHEMA.STATISTICS s on s.INDEX_NAME = k.CONSTRAINT_NAME where s.NON_UNIQUE = 0"""
    )
    folded = [
        "select `$Table`.`name` as `name` from `rtc`.`goods` `$Table` order by `$Table`.`name` limit 4096",
        """select `rows`.`count` as `count`, sum(cast(`rows`.`price` as double)) as `Total`, count(1) as `n`
        from (select `_`.`count`, `_`.`price` from `rtc`.`goods` `_` where `_`.`name` <> 'x'
            and `_`.`name` is not null)
        `rows` group by `count` order by 1""",
    ]
    assert mysql.differences(goods, folded) == []


def test_columns_name_their_table(goods):
    text = "SELECT g.name AS n, sizes.triples, t.x, 1 + 1 FROM goods g, sizes, (SELECT DISTINCT 1 AS x) t"
    ours, theirs = ([(x.table_name, x.org_table, x.name) for x in described(each, text)[1]] for each in goods)
    assert ours == theirs
    first = described(goods[0], text)[1][0]
    assert (first.db, first.org_name) == (b"rtc", "name")


def test_metabase_syncs(shop):
    with shop.connect(database="rtc") as connection:
        zones = """SELECT @@GLOBAL.time_zone, @@system_time_zone,
            time_format(timediff(now(), convert_tz(now(), @@GLOBAL.time_zone, '+00:00')), '%H:%i')
                AS 'offset';"""
        assert sql.rows(connection, zones) == [("+00:00", "UTC", "00:00")]
        assert sql.rows(connection, "SHOW VARIABLES LIKE 'partial_revokes';") == []
        assert sql.rows(connection, "SHOW GRANTS FOR CURRENT_USER()") == [("GRANT SELECT ON *.* TO 'bi'@'%'",)]
        assert sql.rows(connection, "SELECT TRUE AS `_` FROM `goods` WHERE 1 <> 1 LIMIT 0") == []
        rows, fields = described(
            connection,
            """SELECT c.column_name, c.ordinal_position - 1, NULL, NULLIF(c.column_comment, ''),
                IF(column_type = 'tinyint(1)', 'BIT', UPPER(c.data_type)), c.column_key = 'PRI' AS `pk?`,
                (column_default IS NULL OR LOWER(column_default) = 'null') AND is_nullable = 'NO'
                    AND NOT extra = 'x',
                generation_expression IS NOT NULL AND generation_expression <> ''
            FROM information_schema.columns AS c
            WHERE c.table_schema NOT IN ('information_schema', 'sys') AND c.table_schema = 'rtc'
                AND LOWER(c.table_name) IN ('goods') ORDER BY c.table_name, c.ordinal_position""",
        )
        assert rows[5] == ("fresh", 5, None, None, "BIT", 0, 0, 0)
        # The driver would read TINYINT(1) as a Boolean, and Metabase asks whether these numbers are positive.
        assert [field.type_code for field in fields[5:]] == [FIELD_TYPE.LONGLONG] * 3
        assert not sql.rows(
            connection,
            """SELECT a.referenced_table_name, a.column_name FROM information_schema.key_column_usage AS a
            INNER JOIN information_schema.table_constraints AS b
                USING (constraint_schema, constraint_name, table_name)
            WHERE b.constraint_type = 'FOREIGN KEY' AND a.referenced_table_schema IS NOT NULL
                ORDER BY a.table_name""",
        )


def buckets(expressions):
    """Both tools group by an expression, and Metabase repeats it in full."""
    lines = [line.strip() for line in re.split(r"\n(?! )", expressions.strip())]
    return [f"SELECT {x} AS `b`, COUNT(*) FROM `sales` GROUP BY {x} ORDER BY {x} ASC" for x in lines]


METABASE = r"""
STR_TO_DATE(DATE_FORMAT(CAST(`stamp` AS datetime), '%Y-%m-%d %H:%i'), '%Y-%m-%d %H:%i')
STR_TO_DATE(DATE_FORMAT(CAST(`opens` AS datetime), '%H'), '%H')
CAST(STR_TO_DATE(CONCAT(YEARWEEK(`stamp`), ' Sunday'), '%X%V %W') AS datetime)
DATE_ADD(STR_TO_DATE(CONCAT(YEARWEEK(DATE_ADD(`d`, INTERVAL -1 day)), ' Sunday'), '%X%V %W'), INTERVAL 1 day)
STR_TO_DATE(CONCAT(DATE_FORMAT(`d`, '%Y-%m'), '-01'), '%Y-%m-%d')
STR_TO_DATE(CONCAT(YEAR(`d`), '-', ((QUARTER(`d`) * 3) - 2), '-01'), '%Y-%m-%d')
CAST(MAKEDATE(YEAR(`stamp`), 1) AS datetime)
COALESCE(NULLIF((DAYOFWEEK(`d`) + 6) % 7, 0), 7)
CONVERT_TZ(`stamp`, '+00:00', '-03:30')
TIMESTAMPDIFF(quarter, DATE(`d`), DATE(`stamp`))
((FLOOR(((`price` - -5.0) / 2.5)) * 2.5) + -5.0) * 1e0
`qty` / NULLIF(`id`, 0)
SUBSTRING(`item`, 1, 1234)
REGEXP_SUBSTR(`item`, '(?<=[T ])[^ ,]+(?!x)')
CASE WHEN 2 > 1 + FLOOR((LENGTH(`item`) - LENGTH(REPLACE(`item`, ',', ''))) / LENGTH(',')) THEN ''
  ELSE SUBSTRING_INDEX(SUBSTRING_INDEX(`item`, ',', 2), ',', -1) END
`stamp` >= DATE(DATE_ADD(NOW(6), INTERVAL -300 year))
"""
TABLEAU = """
ADDDATE(DATE_FORMAT(`stamp`, '%Y-%m-%d %H:00:00'), INTERVAL 0 SECOND)
ADDDATE(CONCAT(DATE_FORMAT(`d`, '%Y-'), (3 * (QUARTER(`d`) - 1) + 1), '-01 00:00:00'), INTERVAL 0 SECOND)
ADDDATE(FROM_DAYS(TO_DAYS(`stamp`) - (DAYOFWEEK(`stamp`) - 1)), INTERVAL 0 SECOND)
FLOOR((7 + DAYOFYEAR(`d`) - 1 + DAYOFWEEK(DATE_FORMAT(`d`, '%Y-01-01 00:00:00')) - 1) / 7)
FLOOR(((TO_DAYS(`stamp`) - (DAYOFWEEK(`stamp`) - 1)) - (TO_DAYS(`d`) - (DAYOFWEEK(`d`) - 1))) / 7)
(TO_DAYS(`stamp`) - TO_DAYS(`d`)) * 24 + FLOOR(TIME_TO_SEC(ADDDATE(`stamp`, INTERVAL 0 SECOND)) / 3600)
ROUND(TO_DAYS(`stamp`) - 693961.0 + TIME_TO_SEC(ADDDATE(`stamp`, INTERVAL 0 SECOND)) / (24.0 * 60.0 * 60.0), 2)
DATE_ADD(FROM_DAYS(FLOOR(`weight`) + 693961), INTERVAL 60 * 60 * 24 * (`weight` - FLOOR(`weight`)) SECOND)
MONTHNAME(DATE_ADD(FROM_DAYS(FLOOR(NULL) + 693961),
    INTERVAL 60 * 60 * 24 * (NULL - FLOOR(NULL)) SECOND)) IS NULL OR id
(YEAR(`stamp`) - YEAR(TIMESTAMP('1990-01-01'))) * 12 + (MONTH(`stamp`) - MONTH(TIMESTAMP(`d`)))
TRIM(DATE_FORMAT(`stamp`, '%b %e %Y %l:%i%p'))
TIMESTAMP(STR_TO_DATE(`note`, '%Y-%m-%d'))
CASE WHEN ISNULL(`d`) THEN NULL WHEN ISNULL(`stamp`) THEN NULL ELSE GREATEST(`d`, `stamp`) END
CASE WHEN `weight` >= 0 THEN RIGHT(`item`, `weight`) ELSE NULL END
IF(ISNULL(`qty`), NULL, SUBSTRING(`item`, GREATEST(1, FLOOR(`qty`)), FLOOR(2)))
LEFT(`item`, LENGTH('T')) = 'T'
CONCAT(TRUNCATE(`weight`, 0))
ROUND(ACOS(`weight` / 2000) + ATAN2(`qty`, 1) + LOG(`id`) / LOG(2) + COT(`id`) * PI() * POWER(`id`, 2), 6)
`qty` DIV `id`
CASE WHEN `paid` THEN 1 WHEN NOT `paid` THEN 0 ELSE NULL END
`note` + 0.0
"""


def test_metabase_asks(sales):
    preview = """SELECT `source`.`id` AS `id`, `source`.`text` AS `text` FROM (SELECT `sales`.`id` AS `id`,
        SUBSTRING(`sales`.`item`, 1, 1234) AS `text` FROM `sales`) AS `source` LIMIT 10000"""
    running = (
        "SELECT `paid`, SUM(SUM(`qty`)) OVER (ORDER BY `paid` ROWS UNBOUNDED PRECEDING) FROM `sales` GROUP BY 1"
    )
    statements = [f"-- Metabase:: userID: 1\n{x}" for x in (preview, running, *buckets(METABASE))]
    assert mysql.differences(sales, statements) == []


def test_tableau_connects(shop):
    with shop.connect() as connection:
        for setting in (
            "NAMES utf8",
            "character_set_results = NULL",
            "SQL_AUTO_IS_NULL = 0",
            "@@sql_select_limit=DEFAULT",
        ):
            sql.rows(connection, f"SET {setting}")
        assert sql.rows(connection, "SELECT CONNECTION_ID()") == [(connection.thread_id(),)]
        assert sql.rows(connection, "SHOW DATABASES LIKE '%'") == [("information_schema",), ("rtc",)]
        enums = """SELECT `table_name` FROM `information_schema`.`columns`
            WHERE `data_type`='enum' AND `table_schema`=''"""
        assert sql.rows(connection, enums) == sql.rows(connection, "SHOW KEYS FROM `rtc`.`goods`") == []
        # It tries a temporary table, and does without one if that is refused.
        with pytest.raises(pymysql.Error, match="read-only"):
            sql.rows(connection, "CREATE TEMPORARY TABLE `#Tableau_1_Connect` (`COL` INTEGER)")
        assert sql.rows(connection, "SELECT `COL` FROM (SELECT 1 AS `COL`) AS `SUBQUERY` GROUP BY 1") == [(1,)]


def test_tableau_asks(sales):
    others = [
        "SELECT SUM(1) AS `cnt`, AVG(`weight`), COUNT(DISTINCT `item`) FROM `sales` HAVING (COUNT(1) > 0)",
        "SELECT YEAR(FROM_DAYS(FLOOR(NULL) + 693961)) AS `TEMP(a)(0)` FROM `sales` HAVING (COUNT(1) > 0)",
        """SELECT s.id FROM `sales` s INNER JOIN (SELECT `item`, SUM(`qty`) AS `$__alias__0`
            FROM `sales` GROUP BY 1
        ORDER BY 2 DESC, 1 ASC LIMIT 2) `t0` ON (s.`item` <=> `t0`.`item`) ORDER BY 1""",
    ]
    assert mysql.differences(sales, [*others, *buckets(TABLEAU)]) == []

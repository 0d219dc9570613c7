-- MySQL's functions, as DuckDB macros. `mysql_NAME` is called for NAME(…), and nothing else of DuckDB's can be.
-- Those with a second underscore after the prefix are for translation.py.

-- Text
CREATE MACRO mysql__text(x BOOLEAN) AS x::INTEGER::VARCHAR, (x) AS x::VARCHAR;
CREATE MACRO mysql_lower(s) AS lower(s::VARCHAR);
CREATE MACRO mysql_lcase(s) AS lower(s::VARCHAR);
CREATE MACRO mysql_upper(s) AS upper(s::VARCHAR);
CREATE MACRO mysql_ucase(s) AS upper(s::VARCHAR);
CREATE MACRO mysql_length(s) AS strlen(s::VARCHAR);
CREATE MACRO mysql_octet_length(s) AS strlen(s::VARCHAR);
CREATE MACRO mysql_char_length(s) AS length(s::VARCHAR);
CREATE MACRO mysql_character_length(s) AS length(s::VARCHAR);
CREATE MACRO mysql_ltrim(s) AS ltrim(s, ' ');
CREATE MACRO mysql_rtrim(s) AS rtrim(s, ' ');
CREATE MACRO mysql_replace(s, old, new) AS replace(s, old, new);
CREATE MACRO mysql_md5(s) AS md5(s::VARCHAR);
CREATE MACRO mysql_strcmp(a, b) AS (a > b)::INTEGER - (a < b)::INTEGER;
CREATE MACRO mysql__from(s, p) AS
    CASE WHEN p = 0 OR -p > length(s) THEN left(s, 0) ELSE substring(s, p::BIGINT) END;
CREATE MACRO mysql_left(s, n) AS left(s::VARCHAR, (n * (n > 0)::INTEGER)::BIGINT);
CREATE MACRO mysql_right(s, n) AS right(s::VARCHAR, (n * (n > 0)::INTEGER)::BIGINT);
CREATE MACRO mysql_mid(s, p) AS mysql__from(s::VARCHAR, p), (s, p, n) AS mysql_left(mysql__from(s::VARCHAR, p), n);
CREATE MACRO mysql_instr(s, part) AS strpos(s, part);
CREATE MACRO mysql_locate(part, s) AS strpos(s, part), (part, s, p) AS
    CASE WHEN p < 1 OR p > length(s) + 1 OR strpos(substring(s, p), part) = 0 THEN 0 * strpos(s, part)
    ELSE strpos(substring(s, p), part) + p - 1 END;
CREATE MACRO mysql_substring_index(s, cut, n) AS
    CASE WHEN cut = '' OR n = 0 THEN left(s, 0) WHEN n > 0 THEN array_to_string(string_split(s, cut)[:n], cut)
    WHEN n < 0 AND cut IS NOT NULL THEN reverse(array_to_string(string_split(reverse(s), reverse(cut))[:-n], reverse(cut))) END;
CREATE MACRO mysql__width(n) AS
    CASE WHEN n > 4096 THEN error('LPAD and RPAD fill up to 4096 characters.') WHEN n >= 0 THEN n::INTEGER END;
CREATE MACRO mysql_lpad(s, n, fill) AS lpad(s::VARCHAR, mysql__width(n), fill::VARCHAR);
CREATE MACRO mysql_rpad(s, n, fill) AS rpad(s::VARCHAR, mysql__width(n), fill::VARCHAR);

-- Numbers
CREATE MACRO mysql__whole(x VARCHAR) AS trunc(x::DECIMAL(38, 18))::BIGINT, (x) AS x::BIGINT;
CREATE MACRO mysql__div(a, b) AS ((a - a % nullif(b, 0)) // nullif(b, 0))::BIGINT;
CREATE MACRO mysql_abs(x) AS abs(x);
CREATE MACRO mysql_sign(x) AS sign(x);
CREATE MACRO mysql_ceil(x BIGINT) AS x, (x) AS ceil(x);
CREATE MACRO mysql_ceiling(x) AS mysql_ceil(x);
CREATE MACRO mysql_floor(x BIGINT) AS x, (x) AS floor(x);
CREATE MACRO mysql_round(x) AS round(x), (x, places) AS round(x, places);
CREATE MACRO mysql_truncate(x, places) AS trunc(x, places);
CREATE MACRO mysql_pow(x, y) AS pow(x, y);
CREATE MACRO mysql_power(x, y) AS pow(x, y);
CREATE MACRO mysql_sqrt(x) AS sqrt(CASE WHEN x >= 0 THEN x END);
CREATE MACRO mysql_exp(x) AS exp(x);
CREATE MACRO mysql_ln(x) AS ln(CASE WHEN x > 0 THEN x END);
CREATE MACRO mysql_log(x) AS mysql_ln(x), (base, x) AS mysql_ln(x) / nullif(mysql_ln(base), 0);
CREATE MACRO mysql_log2(x) AS log2(CASE WHEN x > 0 THEN x END);
CREATE MACRO mysql_log10(x) AS log10(CASE WHEN x > 0 THEN x END);
CREATE MACRO mysql_pi() AS pi();
CREATE MACRO mysql_sin(x) AS sin(x);
CREATE MACRO mysql_cos(x) AS cos(x);
CREATE MACRO mysql_tan(x) AS tan(x);
CREATE MACRO mysql_radians(x) AS radians(x);
CREATE MACRO mysql_degrees(x) AS degrees(x);
CREATE MACRO mysql_isnull(x) AS (x IS NULL)::INTEGER;

-- A constant that is compared with x. DuckDB would cast it to x's type, and drop its time or its fraction.
CREATE MACRO mysql__moment_beside(x DATE, c) AS c::TIMESTAMP, (x, c) AS c;
CREATE MACRO mysql__number_beside(x VARCHAR, c) AS c::DOUBLE, (x, c) AS c;
CREATE MACRO mysql__fraction_beside(x VARCHAR, c) AS c, (x, c) AS c::DOUBLE;

-- Dates and times
CREATE MACRO mysql__clock(x TIME) AS x, (x) AS x::TIMESTAMP::TIME;
CREATE MACRO mysql__coarser(x, step) AS x - to_microseconds(microsecond(x) % step);
CREATE MACRO mysql__later(x DATE, span) AS (x + span)::DATE, (x, span) AS x::TIMESTAMP + span;
CREATE MACRO mysql__later_in_day(x TIME, span) AS error('An interval can be added only to a date.'),
    (x, span) AS x::TIMESTAMP + span;
CREATE MACRO mysql__months(a, b) AS
    date_diff('month', a, b) - CASE
        WHEN b >= a AND (day(b), b::TIME) < (day(a), a::TIME) THEN 1
        WHEN b < a AND (day(b), b::TIME) > (day(a), a::TIME) THEN -1 ELSE 0 END;
CREATE MACRO mysql_date(x) AS x::TIMESTAMP::DATE;
CREATE MACRO mysql_time(x) AS mysql__clock(x);
CREATE MACRO mysql_timestamp(x) AS x::TIMESTAMP;
CREATE MACRO mysql_year(x) AS year(x::TIMESTAMP);
CREATE MACRO mysql_quarter(x) AS quarter(x::TIMESTAMP);
CREATE MACRO mysql_month(x) AS month(x::TIMESTAMP);
CREATE MACRO mysql_day(x) AS day(x::TIMESTAMP);
CREATE MACRO mysql_dayofmonth(x) AS day(x::TIMESTAMP);
CREATE MACRO mysql_dayofyear(x) AS dayofyear(x::TIMESTAMP);
CREATE MACRO mysql_dayofweek(x) AS dayofweek(x::TIMESTAMP) + 1;
CREATE MACRO mysql_weekday(x) AS isodow(x::TIMESTAMP) - 1;
CREATE MACRO mysql_dayname(x) AS dayname(x::TIMESTAMP);
CREATE MACRO mysql_monthname(x) AS monthname(x::TIMESTAMP);
CREATE MACRO mysql_hour(x) AS hour(mysql__clock(x));
CREATE MACRO mysql_minute(x) AS minute(mysql__clock(x));
CREATE MACRO mysql_second(x) AS second(mysql__clock(x));
CREATE MACRO mysql_microsecond(x) AS microsecond(mysql__clock(x)) % 1000000;
CREATE MACRO mysql__sunday(x) AS x::TIMESTAMP::DATE - dayofweek(x::TIMESTAMP)::INTEGER;
CREATE MACRO mysql_weekofyear(x) AS week(x::TIMESTAMP);
CREATE MACRO mysql_week(x) AS strftime(x::TIMESTAMP, '%U')::INTEGER, (x, mode) AS CASE mode
    WHEN 0 THEN strftime(x::TIMESTAMP, '%U')::INTEGER
    WHEN 1 THEN (dayofyear(x::TIMESTAMP) - isodow(x::TIMESTAMP) + 10) // 7
    WHEN 2 THEN strftime(mysql__sunday(x), '%U')::INTEGER
    WHEN 3 THEN week(x::TIMESTAMP)
    ELSE error('WEEK has the modes 0 to 3.') END;
CREATE MACRO mysql_yearweek(x) AS strftime(mysql__sunday(x), '%Y%U')::INTEGER, (x, mode) AS CASE
    WHEN mode IN (0, 2) THEN strftime(mysql__sunday(x), '%Y%U')::INTEGER
    WHEN mode IN (1, 3) THEN yearweek(x::TIMESTAMP)
    ELSE error('YEARWEEK has the modes 0 to 3.') END;
CREATE MACRO mysql_last_day(x) AS last_day(x::TIMESTAMP);
CREATE MACRO mysql_makedate(y, n) AS CASE WHEN n > 0 THEN make_date(y, 1, 1) + (n - 1)::INTEGER END;
CREATE MACRO mysql_datediff(a, b) AS mysql_date(a) - mysql_date(b);
CREATE MACRO mysql_to_days(x) AS mysql_date(x) - DATE '0001-01-01' + 366;
CREATE MACRO mysql_unix_timestamp(x DATE) AS epoch(x)::BIGINT, (x) AS epoch_us(x::TIMESTAMP)::DECIMAL(20, 0) * 0.000001;
CREATE MACRO mysql_from_unixtime(n) AS CASE WHEN n >= 0 THEN make_timestamp((n::DECIMAL(20, 6) * 1000000)::BIGINT) END;

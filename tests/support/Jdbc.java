import java.io.StringReader;
import java.math.BigDecimal;
import java.sql.*;
import java.time.*;
import java.util.*;

/** Does what BI tools do through a MySQL or MariaDB driver, once for each URL. Prints a line of tab-separated fields a row. */
public class Jdbc {
    public static void main(String[] urls) throws Exception {
        for (String url : urls) {
            try (Connection connection = DriverManager.getConnection(url, "bi", "secret")) {
                connection.setReadOnly(true);
                connection.setAutoCommit(false);
                connection.setTransactionIsolation(Connection.TRANSACTION_READ_UNCOMMITTED);
                lookAround(connection);
                prepare(connection);
                try (Statement statement = connection.createStatement()) {
                    statement.setMaxRows(1);
                    print("limited", statement.executeQuery("SELECT name FROM sightings"));
                    statement.setQueryTimeout(1);
                    statement.executeQuery(
                        "WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT COUNT(*) FROM n");
                } catch (SQLException error) {
                    if (!(error instanceof SQLTimeoutException) && error.getErrorCode() != 1317) throw error;
                    System.out.println("cancelled\t" + connection.isValid(5));
                }
                connection.rollback();
            }
            System.out.println("end");
        }
    }

    static void lookAround(Connection connection) throws SQLException {
        DatabaseMetaData about = connection.getMetaData();
        print("catalog", about.getCatalogs());
        ResultSet tables = about.getTables("rtc", null, "%", new String[] {"TABLE", "VIEW"});
        while (tables.next()) {
            String name = tables.getString("TABLE_NAME");
            print("column " + name, about.getColumns("rtc", null, name, "%"), "COLUMN_NAME", "DATA_TYPE");
            print("key", about.getPrimaryKeys("rtc", null, name));
            print("key", about.getImportedKeys("rtc", null, name));
            print("key", about.getIndexInfo("rtc", null, name, false, true));
            try (PreparedStatement all = connection.prepareStatement("SELECT * FROM `" + name + "`")) {
                System.out.println("width " + name + "\t" + all.getMetaData().getColumnCount());
                print("row " + name, all.executeQuery());
            }
        }
    }

    static void prepare(Connection connection) throws SQLException {
        try (PreparedStatement one = connection.prepareStatement("SELECT '?', item FROM goods WHERE name = ? LIMIT ?")) {
            for (String name : List.of("Tea", "x' OR 'a' = 'a", "\u00c6r\u00f8 \ud83e\uded2 'oil' 50%_\\")) {
                one.setString(1, name);
                one.setInt(2, 5);
                print("named", one.executeQuery());
            }
            one.setCharacterStream(1, new StringReader("tea"));
            print("named", one.executeQuery());
        }
        String text = "SELECT name FROM goods WHERE `count` > ? AND price = ? AND weight = ? AND fresh = ? AND day = ?"
            + " AND sold = ? AND opens = ? AND ? IS NULL";
        try (PreparedStatement typed = connection.prepareStatement(text)) {
            Object[] values = {
                -1L, new BigDecimal("1.50"), 0.25, true, LocalDate.of(2025, 4, 12),
                LocalDateTime.of(2025, 4, 13, 1, 30, 0, 250_000_000), LocalTime.of(9, 15), null};
            for (int n = 0; n < values.length; n++) typed.setObject(n + 1, values[n]);
            print("typed", typed.executeQuery());
        }
    }

    static void print(String label, ResultSet rows, String... names) throws SQLException {
        while (rows.next()) {
            List<String> fields = new ArrayList<>(List.of(label));
            for (String name : names) fields.add(rows.getString(name));
            for (int n = 1; names.length == 0 && n <= rows.getMetaData().getColumnCount(); n++) {
                Object value = rows.getObject(n);
                if (value instanceof Time) value = rows.getObject(n, LocalTime.class);
                fields.add(value == null ? "NULL" : value.toString());
            }
            System.out.println(String.join("\t", fields));
        }
    }
}

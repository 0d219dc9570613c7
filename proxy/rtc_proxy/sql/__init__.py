"""The SQL front end for BI tools: read-only SQL over the MySQL protocol. It needs the package extra `sql`."""

"""The way in for BI tools: read-only SQL over the MySQL protocol. It needs the extra `sql`."""

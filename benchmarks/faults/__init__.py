"""The fault run: two nodes on PostgreSQL under load, while workers, the database and Thanx fail in turn."""

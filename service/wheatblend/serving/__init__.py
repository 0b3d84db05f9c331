"""`serve`: the processes of one host, its HTTP port, and the servers that it starts when given none."""

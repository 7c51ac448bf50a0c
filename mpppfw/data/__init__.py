"""Events, domains, and the reading and checking of tables."""

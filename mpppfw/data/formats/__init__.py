"""Tables, from files of each format and from memory."""

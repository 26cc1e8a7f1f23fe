"""Tables as people save them → columns of tidy text, with the place of every row."""

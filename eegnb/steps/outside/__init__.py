"""Any other cleaner: a function, a file that another program wrote, or a ready-made entry."""

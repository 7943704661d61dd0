"""What a workbench's result becomes: data files, a report, an events table, a script."""

"""Detection in files, for the command line and the page: where each mark lies, and tables of results."""

"""Looking after a data folder: backing up, checking, salvaging and deleting."""

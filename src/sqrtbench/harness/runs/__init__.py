"""A suite, planned, sent to where it runs, and stored in a folder."""

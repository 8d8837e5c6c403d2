"""The pages' pictures as files, fit to print."""

"""What `auto` does when hundreds or thousands of columns are in use."""

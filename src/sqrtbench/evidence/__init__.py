"""From the results table to summaries, rankings and the report."""

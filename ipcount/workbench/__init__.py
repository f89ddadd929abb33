"""Tools built on the API: the audit of the paper, model checks and plots."""

"""One module for each thing that can be asked, with its plan and its check."""

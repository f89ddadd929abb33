"""From a question to its answer: the plan, the trial of its methods, and the checks."""

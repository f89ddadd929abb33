"""From a question to an answer: choosing an engine, running it, checking the result."""

"""What each kind of constraint remembers, and how a value changes that."""

"""Plans a question, tries its methods in turns, and drives its checks. It knows no goal."""

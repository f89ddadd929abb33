"""The counting engines. Each package exports NAME and offer_counts; see offer.py."""

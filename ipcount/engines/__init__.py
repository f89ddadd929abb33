"""The counting engines. offer.py gives the protocol that they share."""

"""The files that starlings writes."""

"""Proven bounds on a best response, where the belief DAG does not fit."""

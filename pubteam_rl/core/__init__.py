"""What every layer stands on: the algorithms' interface, settings, errors and compiling."""

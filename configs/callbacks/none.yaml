# No further callbacks.
{}

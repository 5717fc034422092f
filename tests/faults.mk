# Fault injection.

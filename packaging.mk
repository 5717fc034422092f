# Filled in as its sources arrive.

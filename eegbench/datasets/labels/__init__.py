"""From columns, ratings and events to classes, for every data set."""

//! JuvixCore text: a front end to the IR, and a way to print it.

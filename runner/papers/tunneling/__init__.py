"""The experiments of Tanabe and others' paper on arctangent tunneling."""

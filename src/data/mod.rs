//! Reading and simulating datasets; profiles, convolution and their vector kernels.

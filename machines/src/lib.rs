//! The selector of each shipped machine, in a module named after its file.

#![no_std]
#![forbid(unsafe_code)]
#![warn(missing_docs)]

include!(concat!(env!("OUT_DIR"), "/modules.rs"));

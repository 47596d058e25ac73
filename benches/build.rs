fn main() {
    cc::Build::new().cpp(true).std("c++17").opt_level(3).file("hand_loop.cc").compile("hand_loop");
    println!("cargo::rerun-if-changed=hand_loop.cc");
    println!("cargo::rerun-if-changed=hand_written.h");
}

const BRIDGES: [&str; 2] = ["src/shared.rs", "src/bridge.rs"];

fn main() {
    cxx_build::bridges(BRIDGES).std("c++17").compile("mapple-bridge");
    for bridge in BRIDGES {
        println!("cargo::rerun-if-changed={bridge}");
    }
}

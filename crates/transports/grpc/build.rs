//! Generates the wire's types from the `.proto`, with no need for `protoc`.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=proto");
    let descriptors = protox::compile(["crossalign/v1/server.proto"], ["proto"])?;
    // These hold shares or noise, and get a `Debug` that hides them.
    let secret = [".crossalign.v1.Payload", ".crossalign.v1.Seed"];
    Ok(tonic_prost_build::configure().bytes(".").skip_debug(secret).compile_fds(descriptors)?)
}

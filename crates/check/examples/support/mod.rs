//! What the examples share.

use gridloom_check::Built;
use gridloom_msg::Platform;

/// Hosts `n0` to `n7`.
pub(crate) fn cluster() -> Built<Platform> {
    Ok(Platform::from_xml(
        r#"<platform version="4.1">
             <cluster id="c" prefix="n" suffix="" radical="0-7" speed="1Gf" bw="125MBps" lat="50us"/>
           </platform>"#,
    )?)
}

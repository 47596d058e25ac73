//! Where `mapple convert` writes.

use crate::Folder;

const CLASSIC: &str = "Task t GPU; // fast\n";
const CURRENT: &str = "Task t GPU  # fast\n";

#[test]
fn the_input_is_replaced_only_when_asked() {
    let folder = Folder::with(CLASSIC);
    assert_eq!(folder.mapple("convert m.mpl").ok(), CURRENT);
    folder.mapple("convert m.mpl -o new.mpl").ok();
    folder.mapple("convert m.mpl -o ./m.mpl").fails(2, "--in-place");
    assert_eq!([folder.read("m.mpl"), folder.read("new.mpl")], [CLASSIC, CURRENT]);
    folder.mapple("convert - --in-place").fails(2, "regular file");
}

#[test]
fn replacing_keeps_links_and_permissions() {
    let folder = Folder::with(CLASSIC);
    let listing = folder
        .shell(
            "chmod 640 m.mpl; ln -s m.mpl link; mapple convert link --in-place; ls -A; ls -l m.mpl",
        )
        .ok();
    assert!(listing.starts_with("link\nm.mpl\n-rw-r-----"), "{listing}");
    assert_eq!(folder.read("m.mpl"), CURRENT);
}

#[test]
fn a_faulty_or_current_file_is_left_alone() {
    for (text, status, saying) in
        [("Task t GUP;\n", 1, "m.mpl:1:8"), ("Task t GPU\r\n", 0, "already")]
    {
        let folder = Folder::with(text);
        folder.mapple("convert m.mpl --in-place").fails(status, saying);
        assert_eq!(folder.read("m.mpl"), text);
    }
}

#[test]
fn a_guessed_encoding_is_reported_and_never_replaces_the_input() {
    let folder = Folder::new();
    folder.write("m.mpl", b"Task t GPU;\r// caf\xe9");
    assert_eq!(
        folder.mapple("convert m.mpl").fails(0, "m.mpl:2 is not UTF-8"),
        "Task t GPU\n# café\n"
    );
    folder.mapple("convert m.mpl --in-place").fails(2, "iconv");
    folder.write(
        "m.mpl",
        "\u{feff}Task t GPU; // é".encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>(),
    );
    folder.mapple("convert m.mpl --in-place").ok();
    assert_eq!(folder.read("m.mpl"), "Task t GPU  # é\n");
}

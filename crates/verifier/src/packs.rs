//! The library's proofs as a pack, and files that cite it.

use std::cell::OnceCell;

use proofmark_check::image::{CERTIFICATE_SECTION, Image};
use proofmark_check::{Accepted, Options, Pack, check_with};
use proofmark_logic::{Pieces, cited_pack, pack_digest};

/// The pack of a library. The same library always gives the same bytes.
pub fn pack(library: &Pieces) -> Vec<u8> {
    proofmark_logic::pack(library).expect("the library has all that it imports")
}

/// A certified file without the proofs that a pack has, once the checker has accepted it so.
pub fn thin(file: &[u8], pack: &[u8]) -> Result<Vec<u8>, String> {
    let (_, certificate) = Image::read(file).map_err(|error| error.to_string())?;
    let certificate =
        proofmark_logic::thin(certificate.unwrap_or_default(), pack).map_err(|_| "its certificate is malformed")?;
    let file =
        proofmark_object::with_section(file, CERTIFICATE_SECTION, &certificate).map_err(|error| error.to_string())?;
    check_on(&file, Some(pack)).map(|_| file).map_err(|error| error.to_string())
}

fn check_on(file: &[u8], pack: Option<&[u8]>) -> proofmark_check::Result<Accepted> {
    let (pack, mut options) = (pack.map(Pack::load).transpose()?, Options::default());
    options.packs = pack.as_slice();
    check_with(file, &options)
}

/// The packs that a command may use: some that the user gives, and the library's, which is made only if it is needed.
pub struct Packs {
    given: Vec<Vec<u8>>,
    library: Pieces,
    own: OnceCell<Vec<u8>>,
}

impl Packs {
    pub fn new(given: Vec<Vec<u8>>, library: Pieces) -> Self {
        Self { given, library, own: OnceCell::new() }
    }

    /// What the checker says of a file, with the pack that it cites.
    pub fn check(&self, file: &[u8]) -> Result<Accepted, String> {
        let certificate = Image::read(file).ok().and_then(|(_, certificate)| certificate);
        check_on(file, self.cited(certificate.unwrap_or_default())?).map_err(|error| error.to_string())
    }

    /// The one that a certificate cites, if it cites any.
    pub(crate) fn cited(&self, certificate: &[u8]) -> Result<Option<&[u8]>, String> {
        let Some(wanted) = cited_pack(certificate) else { return Ok(None) };
        let own = std::iter::once_with(|| self.own.get_or_init(|| pack(&self.library)));
        let found = self.given.iter().chain(own).find(|pack| pack_digest(pack) == wanted);
        let digest = || wanted.iter().take(32).map(|byte| format!("{byte:02x}")).collect::<String>();
        let missing = || format!("it needs the pack with the digest {}, so name that with --pack", digest());
        found.map(|pack| Some(&pack[..])).ok_or_else(missing)
    }
}

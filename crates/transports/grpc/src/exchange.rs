//! The `Exchange` call, framed without copying its panel.
//!
//! tonic's codec copies a message into one buffer to send it, and into another to read it. Here a
//! panel goes to HTTP/2 as it lies, and is decoded from the frame that it came in. The bytes on the
//! wire are ordinary gRPC.

use std::convert::Infallible;
use std::sync::Arc;
use std::task::{Context, Poll};

use bytes::{Buf, Bytes};
use http_body::Frame;
use http_body_util::{BodyExt, Limited, StreamBody};
use prost::Message;
use tonic::body::Body;
use tonic::codegen::http::{self, HeaderMap, HeaderValue, header};
use tonic::codegen::{BoxFuture, Service};
use tonic::server::NamedService;
use tonic::transport::Channel;
use tonic::{Code, Status};
use tower::ServiceExt;

use crate::wire::server_server::{SERVICE_NAME, Server, ServerServer};
use crate::wire::{Call, LaneCall, Reply, call, database_call, job_call, lane_call, reply};

const PATH: &str = "/crossalign.v1.Server/Exchange";
const GRPC: HeaderValue = HeaderValue::from_static("application/grpc");
/// A flag for compression, and the message's length.
const PREFIX: usize = 5;
/// gRPC's usual limit.
const MAX_MESSAGE: usize = 4 << 20;
/// Fewer bytes are cheaper to copy than to frame.
const LEAST_BULK: usize = 4096;

/// A message's largest field, and the numbers of the fields that lead to it.
type Bulk<'a> = Option<(Vec<u8>, &'a mut Bytes)>;

fn bulk_of_lane<'a>(path: &[u8], call: &'a mut LaneCall) -> Bulk<'a> {
    let (inner, panel): (&[u8], _) = match call.kind.as_mut()? {
        lane_call::Kind::Share(panel) => (&[4], panel),
        lane_call::Kind::Noise(noise) => (&[6, 2], noise.part.as_mut()?),
        _ => return None,
    };
    Some(([path, inner, &[3, 1]].concat(), &mut panel.payload.as_mut()?.words))
}

fn bulk_of_call(call: &mut Call) -> Bulk<'_> {
    match call.kind.as_mut()? {
        call::Kind::Job(job) => match job.kind.as_mut()? {
            job_call::Kind::Lane(lane) => bulk_of_lane(&[2, 3], lane),
            _ => None,
        },
        call::Kind::Database(database) => match database.kind.as_mut()? {
            database_call::Kind::Upload(it) => bulk_of_lane(&[4, 8, 2], it.call.as_mut()?),
            database_call::Kind::Pad(it) => bulk_of_lane(&[4, 9, 2], it.call.as_mut()?),
            database_call::Kind::Query(it) => bulk_of_lane(&[4, 10, 2], it.call.as_mut()?),
            _ => None,
        },
        call::Kind::Relay(relay) => Some((vec![3, 2, 2], &mut relay.call.as_mut()?.ciphertext)),
        _ => None,
    }
}

fn bulk_of_reply(reply: &mut Reply) -> Bulk<'_> {
    let reply::Kind::Answer(answer) = reply.kind.as_mut()? else { return None };
    Some((vec![6, 2, 1], &mut answer.payload.as_mut()?.words))
}

/// The gRPC frame of a message, in two pieces. Protobuf merges a message that occurs twice, so the
/// bulk can follow all else, inside the same fields once more.
fn pieces<M: Message>(mut message: M, bulk: fn(&mut M) -> Bulk) -> [Bytes; 2] {
    let bulk = bulk(&mut message).filter(|(_, bytes)| bytes.len() >= LEAST_BULK);
    let (path, bulk) = bulk.map(|(path, bytes)| (path, std::mem::take(bytes))).unwrap_or_default();
    let nesting = path.iter().rev().fold(Vec::new(), |inner: Vec<u8>, field| {
        const LENGTH_DELIMITED: u8 = 2;
        let mut outer = vec![field << 3 | LENGTH_DELIMITED];
        prost::encode_length_delimiter(inner.len() + bulk.len(), &mut outer)
            .expect("a vector grows");
        [outer, inner].concat()
    });
    let len = (message.encoded_len() + nesting.len() + bulk.len()) as u32;
    let head = [&[0][..], &len.to_be_bytes(), &message.encode_to_vec(), &nesting].concat();
    [head.into(), bulk]
}

fn body(pieces: [Bytes; 2], trailers: Option<HeaderMap>) -> Body {
    let data = pieces.into_iter().filter(|piece| !piece.is_empty()).map(Frame::data);
    let frames: Vec<_> = data.chain(trailers.map(Frame::trailers)).map(Ok::<_, Status>).collect();
    Body::new(StreamBody::new(tokio_stream::iter(frames)))
}

fn require_ok(headers: &HeaderMap) -> Result<(), Status> {
    Status::from_header_map(headers).filter(|status| status.code() != Code::Ok).map_or(Ok(()), Err)
}

async fn read<M: Message + Default>(body: Body) -> Result<M, Status> {
    let all =
        Limited::new(body, PREFIX + MAX_MESSAGE).collect().await.map_err(Status::from_error)?;
    all.trailers().map(require_ok).transpose()?;
    let mut bytes = all.aggregate();
    let is_plain = bytes.try_get_u8().is_ok_and(|compressed| compressed == 0);
    if !is_plain || !bytes.try_get_u32().is_ok_and(|len| len as usize == bytes.remaining()) {
        return Err(Status::internal("the message is compressed or cut short"));
    }
    M::decode(bytes).map_err(|error| Status::internal(error.to_string()))
}

/// Makes a call.
pub(crate) async fn exchange(channel: Channel, call: Call) -> Result<Reply, Status> {
    let request = http::Request::post(PATH).version(http::Version::HTTP_2);
    let request = request.header(header::TE, "trailers").header(header::CONTENT_TYPE, GRPC);
    let request =
        request.body(body(pieces(call, bulk_of_call), None)).expect("the head is constant");
    let response =
        channel.oneshot(request).await.map_err(|error| Status::from_error(error.into()))?;
    require_ok(response.headers())?;
    read(response.into_body()).await
}

/// A server's gRPC service, which frames `Exchange` itself and leaves the rest to tonic.
pub(crate) struct ExchangeService<S>(pub(crate) Arc<S>);

impl<S> Clone for ExchangeService<S> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<S> NamedService for ExchangeService<S> {
    const NAME: &'static str = SERVICE_NAME;
}

async fn answer<S: Server>(
    server: Arc<S>,
    request: http::Request<Body>,
) -> Result<http::Response<Body>, Status> {
    let (head, call) = request.into_parts();
    let request = http::Request::from_parts(head, read(call).await?);
    let reply = server.exchange(tonic::Request::from_http(request)).await?.into_inner();
    let mut trailers = HeaderMap::new();
    Status::ok("").add_header(&mut trailers)?;
    let mut response = http::Response::new(body(pieces(reply, bulk_of_reply), Some(trailers)));
    response.headers_mut().insert(header::CONTENT_TYPE, GRPC);
    Ok(response)
}

impl<S: Server> Service<http::Request<Body>> for ExchangeService<S> {
    type Response = http::Response<Body>;
    type Error = Infallible;
    type Future = BoxFuture<Self::Response, Infallible>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: http::Request<Body>) -> Self::Future {
        let server = Arc::clone(&self.0);
        if request.uri().path() != PATH {
            return ServerServer::from_arc(server).call(request);
        }
        Box::pin(async { Ok(answer(server, request).await.unwrap_or_else(Status::into_http)) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wire::*;

    #[track_caller]
    fn check<M: Message + Default + Clone + PartialEq>(
        message: M,
        bulk: fn(&mut M) -> Bulk,
        words: &Bytes,
    ) {
        let [head, rest] = pieces(message.clone(), bulk);
        assert_eq!(rest.as_ptr(), words.as_ptr(), "the panel was copied");
        let whole = [head, rest].concat();
        assert_eq!(whole[1..PREFIX], ((whole.len() - PREFIX) as u32).to_be_bytes());
        assert!(M::decode(&whole[PREFIX..]).unwrap() == message);
    }

    #[test]
    fn a_panel_is_sent_where_it_lies_and_any_decoder_reads_the_same_message() {
        let words = Bytes::from(vec![7; 70_000]);
        let payload = Some(Payload { words: words.clone(), words_in_element: 1 });
        let panel = Panel { run: "run".into(), panel: 3, payload: payload.clone() };
        let noise = Noise { deal: Some(Deal::default()), part: Some(panel.clone()) };
        for kind in [lane_call::Kind::Share(panel), lane_call::Kind::Noise(noise)] {
            let lane = LaneCall { lane: 2, from: None, step: None, kind: Some(kind) };
            let (kind, call) = (Some(job_call::Kind::Lane(lane.clone())), Some(lane));
            let databases = [
                database_call::Kind::Upload(UploadCall { table: 1, call: call.clone() }),
                database_call::Kind::Pad(PadCall { pad: None, call: call.clone() }),
                database_call::Kind::Query(QueryCall { queries: None, call }),
            ];
            let databases = databases.map(|kind| {
                call::Kind::Database(DatabaseCall { kind: Some(kind), ..Default::default() })
            });
            let sealed = Sealed { encapsulated_key: "key".into(), ciphertext: words.clone() };
            let others = [
                call::Kind::Job(JobCall { description: "{}".into(), kind, ..Default::default() }),
                call::Kind::Relay(Relay { route: vec![0, 1], call: Some(sealed) }),
            ];
            for kind in databases.into_iter().chain(others) {
                check(Call::from(kind), bulk_of_call, &words);
            }
        }
        let kind = Some(reply::Kind::Answer(Answer { basis: "basis".into(), payload }));
        check(Reply { kind }, bulk_of_reply, &words);
    }
}

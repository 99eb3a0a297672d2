// The other end of kafka.ts: Java's own producer, consumer and admin client. Each line of standard input is a request
// in JSON, and gets one line in reply. Keys, values and headers travel in base64.

import com.fasterxml.jackson.databind.*;
import java.io.*;
import java.nio.file.*;
import java.time.Duration;
import java.util.*;
import org.apache.avro.Schema;
import org.apache.avro.generic.*;
import org.apache.avro.io.*;
import org.apache.kafka.clients.admin.*;
import org.apache.kafka.clients.consumer.*;
import org.apache.kafka.clients.producer.*;
import org.apache.kafka.common.*;
import org.apache.kafka.common.serialization.*;

public class KafkaClients {
  static final ObjectMapper JSON = new ObjectMapper();
  static String servers;

  public static void main(String[] arguments) throws Exception {
    servers = arguments[0];
    var lines = new BufferedReader(new InputStreamReader(System.in, "UTF-8"));
    for (String line; (line = lines.readLine()) != null; ) {
      var reply = new HashMap<String, Object>();
      try {
        reply.put("result", serve(JSON.readTree(line)));
      } catch (Exception error) {
        reply.put("error", error.toString());
      }
      System.out.write(JSON.writeValueAsBytes(reply));
      System.out.println();
    }
    System.exit(0);
  }

  static Object serve(JsonNode request) throws Exception {
    var config = new HashMap<String, Object>(Map.of("bootstrap.servers", servers));
    request.path("config").properties().forEach(entry -> config.put(entry.getKey(), entry.getValue().asText()));
    var topic = request.path("topic").asText();
    return switch (request.get("do").asText()) {
      case "produce" -> produce(config, topic, request);
      case "consume" -> consume(config, topic);
      case "export" -> export(config, topic, Path.of(request.get("file").asText()));
      case "avro" -> avro(new Schema.Parser().parse(request.get("schema").asText()), request.get("value"));
      default -> administer(config, topic, request);
    };
  }

  static Object produce(Map<String, Object> config, String topic, JsonNode request) throws Exception {
    var ending = request.path("transaction").asText();
    if (!ending.isEmpty()) config.put("transactional.id", UUID.randomUUID().toString());
    try (var producer = new KafkaProducer<>(config, new ByteArraySerializer(), new ByteArraySerializer())) {
      if (!ending.isEmpty()) {
        producer.initTransactions();
        producer.beginTransaction();
      }
      var failures = Collections.synchronizedList(new ArrayList<Exception>());
      Callback noteFailure = (sent, error) -> {
        if (error != null) failures.add(error);
      };
      for (var given : request.path("records")) {
        Integer partition = given.hasNonNull("partition") ? given.get("partition").asInt() : null;
        Long timestamp = given.hasNonNull("timestamp") ? given.get("timestamp").asLong() : null;
        var record = new ProducerRecord<>(topic, partition, timestamp, bytes(given.path("key")), bytes(given.path("value")));
        for (var header : given.path("headers")) record.headers().add(header.get(0).asText(), bytes(header.get(1)));
        producer.send(record, noteFailure);
      }
      for (var file : request.path("files")) {
        try (var lines = Files.lines(Path.of(file.asText()))) {
          lines.forEach(line -> producer.send(new ProducerRecord<>(topic, line.getBytes()), noteFailure));
        }
      }
      producer.flush();
      if (!failures.isEmpty()) throw failures.get(0);
      if (ending.equals("commit")) producer.commitTransaction();
      if (ending.equals("abort")) producer.abortTransaction();
    }
    return null;
  }

  static byte[] bytes(JsonNode node) throws IOException {
    return node.isTextual() ? node.binaryValue() : null;
  }

  static Object consume(Map<String, Object> config, String topic) {
    var records = new ArrayList<Object>();
    readAll(config, topic, record -> {
      var headers = new ArrayList<Object>();
      record.headers().forEach(header -> headers.add(Arrays.asList(header.key(), header.value())));
      records.add(Arrays.asList(record.partition(), record.offset(), record.timestamp(), record.key(), record.value(), headers));
    });
    return records;
  }

  static Object export(Map<String, Object> config, String topic, Path file) throws IOException {
    try (var out = new PrintStream(new BufferedOutputStream(Files.newOutputStream(file)))) {
      readAll(config, topic, record -> {
        out.writeBytes(record.value());
        out.write('\n');
      });
    }
    return null;
  }

  static void readAll(
      Map<String, Object> config, String topic, java.util.function.Consumer<ConsumerRecord<byte[], byte[]>> visit) {
    config.put("allow.auto.create.topics", "false");
    config.put("fetch.max.wait.ms", "10");
    try (var consumer = new KafkaConsumer<>(config, new ByteArrayDeserializer(), new ByteArrayDeserializer())) {
      var partitions = consumer.partitionsFor(topic).stream().map(it -> new TopicPartition(topic, it.partition())).toList();
      consumer.assign(partitions);
      consumer.seekToBeginning(partitions);
      var ends = consumer.endOffsets(partitions);
      while (partitions.stream().anyMatch(it -> consumer.position(it) < ends.get(it))) {
        consumer.poll(Duration.ofMillis(20)).forEach(visit);
      }
    }
  }

  /** Avro's JSON encoding of an object to its binary one, or binary to JSON. */
  static Object avro(Schema schema, JsonNode value) throws IOException {
    var out = new ByteArrayOutputStream();
    var toBinary = value.isObject();
    var decoders = DecoderFactory.get();
    Decoder from = toBinary ? decoders.jsonDecoder(schema, value.toString()) : decoders.binaryDecoder(bytes(value), null);
    // A blocking encoder gives arrays and maps their sizes, which is the harder form to read.
    var encoders = EncoderFactory.get();
    Encoder to = toBinary ? encoders.blockingBinaryEncoder(out, null) : encoders.jsonEncoder(schema, out);
    new GenericDatumWriter<>(schema).write(new GenericDatumReader<>(schema).read(null, from), to);
    to.flush();
    return toBinary ? out.toByteArray() : out.toString("UTF-8");
  }

  static Object administer(Map<String, Object> config, String topic, JsonNode request) throws Exception {
    var number = request.path("number").asInt();
    try (var admin = Admin.create(config)) {
      switch (request.get("do").asText()) {
        case "growTopic":
          return admin.createPartitions(Map.of(topic, NewPartitions.increaseTo(number))).all().get();
        case "movePartition":
          var target = Optional.of(new NewPartitionReassignment(List.of(request.get("broker").asInt())));
          admin.alterPartitionReassignments(Map.of(new TopicPartition(topic, number), target)).all().get();
          while (!admin.listPartitionReassignments().reassignments().get().isEmpty()) Thread.sleep(50);
          return null;
        case "groupOffsets":
          var offsets = new TreeMap<String, Long>();
          var found = admin.listConsumerGroupOffsets(request.get("group").asText()).partitionsToOffsetAndMetadata().get();
          found.forEach((partition, offset) -> offsets.put(partition.toString(), offset.offset()));
          return offsets;
        case "forgetGroups":
          var groups = admin.listGroups().all().get().stream().map(GroupListing::groupId).toList();
          admin.deleteConsumerGroups(groups).all().get();
          return groups;
        default:
          throw new IllegalArgumentException(request.toString());
      }
    }
  }
}
